//! A refusal as a gRPC status.

use tonic::metadata::MetadataValue;
use tonic::{Code as Grpc, Status};

use crate::protocol::{Code, Reject, excerpt};

const CODE_METADATA: &str = "houseroom-code";
/// Clients refuse metadata over 8 KiB, and escaping makes up to 12 bytes of a character.
const MAX_MESSAGE_CHARS: usize = 500;

pub(super) fn status_of(reject: &Reject) -> Status {
    let grpc = match reject.code {
        Code::BadRequest => Grpc::InvalidArgument,
        Code::Unauthenticated => Grpc::Unauthenticated,
        Code::PermissionDenied => Grpc::PermissionDenied,
        Code::RoomNotFound | Code::RoomEnded | Code::SourceNotFound | Code::FileNotFound => {
            Grpc::NotFound
        }
        Code::RateLimited | Code::QuotaExceeded => Grpc::ResourceExhausted,
        Code::PersistenceUnavailable | Code::RoomUnavailable | Code::SourceFailed => {
            Grpc::Unavailable
        }
        Code::Internal | Code::JobFailed => Grpc::Internal,
        Code::StaleRevision | Code::SessionReplaced => Grpc::Aborted,
        Code::PreconditionFailed | Code::RoomFull | Code::RoomLocked => Grpc::FailedPrecondition,
    };
    status_as(grpc, reject)
}

pub(super) fn status_as(grpc: Grpc, reject: &Reject) -> Status {
    let mut status = Status::new(grpc, excerpt(&reject.to_string(), MAX_MESSAGE_CHARS));
    status.metadata_mut().insert(CODE_METADATA, MetadataValue::from_static(reject.code.as_str()));
    status
}

/// Why a call failed. Unlike `Status`, it can be made from a refusal with `?`.
pub(super) struct Failure(pub(super) Status);

impl From<Reject> for Failure {
    fn from(reject: Reject) -> Self {
        Self(status_of(&reject))
    }
}

pub(super) fn unimplemented(message: &str) -> Failure {
    Failure(status_as(Grpc::Unimplemented, &Reject::bad_request(message)))
}

pub(super) fn no_such_method() -> Failure {
    unimplemented("there is no such method")
}
