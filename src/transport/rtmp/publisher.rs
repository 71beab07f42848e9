//! One publisher's connection.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use metrics::Counter;
use tokio::net::TcpStream;
use tokio::time::timeout;

use crate::api::Api;
use crate::media::live::{Decoder, Fault, Pipe, ServerSession};
use crate::tally::Counted;

const PARTING_TIMEOUT: Duration = Duration::from_millis(500);

pub(super) async fn serve(api: Arc<Api>, tcp: TcpStream, handshake: Counted, refused: Counter) {
    if let Err(error) = tcp.set_nodelay(true) {
        return tracing::debug!(%error, "a connection broke at once");
    }
    let (mut session, mut pipe) = (ServerSession::new(), Pipe::Socket(tcp));
    let limit = api.settings.limits.handshake_timeout_ms.millis();
    let key =
        match timeout(limit, read_key(&mut session, &mut pipe)).await.unwrap_or(Err(Fault::Silent))
        {
            Ok(key) => key,
            Err(fault) => {
                refused.increment(1);
                tracing::debug!(%fault, "a connection to the RTMP port gave no key");
                if fault == Fault::NoPlaying {
                    say_goodbye(&mut session, &mut pipe).await;
                }
                return;
            }
        };
    match api.publish(&key).await {
        Ok((room_id, feed)) => {
            drop(handshake);
            tracing::info!(%room_id, "a publisher has come");
            session.accept();
            let fault = feed.run(&mut session, &mut pipe).await;
            tracing::info!(%room_id, reason = %fault, "a publisher has gone");
            if fault == Fault::Ended {
                return;
            }
            session.refuse(&fault.to_string());
        }
        Err(why) => {
            refused.increment(1);
            tracing::debug!(%why, "a publisher was refused");
            session.refuse(&why.message);
        }
    }
    say_goodbye(&mut session, &mut pipe).await;
}

async fn read_key(session: &mut ServerSession, pipe: &mut Pipe) -> Result<String, Fault> {
    loop {
        session.receive(&pipe.read().await?);
        if let Some(key) = session.key()? {
            return Ok(key);
        }
        pipe.write(&session.take_output()).await?;
    }
}

/// Closing with input unread would reset the connection, and could destroy the reason.
async fn say_goodbye(session: &mut ServerSession, pipe: &mut Pipe) {
    let parting = async {
        pipe.write(&session.take_output()).await?;
        loop {
            pipe.read().await?;
        }
    };
    let outcome: Result<Result<Infallible, Fault>, _> = timeout(PARTING_TIMEOUT, parting).await;
    tracing::trace!(?outcome, "a connection to the RTMP port is closed");
}
