//! The section `colyseus`.

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::protocol::colyseus::Dialect;

#[derive(Debug, Deserialize)]
pub(crate) struct Colyseus {
    #[serde(deserialize_with = "dialect")]
    pub(crate) version: Dialect,
    pub(crate) typed_numbers: bool,
}

fn dialect<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Dialect, D::Error> {
    match String::deserialize(deserializer)?.as_str() {
        "0.17" => Ok(Dialect::V17),
        "0.18" => Ok(Dialect::V18),
        other => Err(D::Error::custom(format_args!("must be \"0.17\" or \"0.18\", not {other:?}"))),
    }
}
