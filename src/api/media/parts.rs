//! What a server has while it plays media.

use std::sync::Arc;

use crate::media::live::Keys;
use crate::media::{Media, Passes};

pub(crate) struct MediaParts {
    pub(crate) service: Arc<Media>,
    pub(crate) passes: Passes,
    pub(crate) keys: Keys,
}
