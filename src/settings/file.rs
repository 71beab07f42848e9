//! Reads files that people edit, however their editor saved them.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

use super::SettingsError;
use crate::kinds::house::Catalog;

/// Takes UTF-8 and UTF-16, with or without a byte-order mark, and any kind of line ending.
pub(crate) fn read_text(path: &Path) -> Result<String, SettingsError> {
    let bytes = std::fs::read(path).map_err(|cause| SettingsError::new(path.display(), cause))?;
    // These files start with an ASCII character, which shows UTF-16 even without a mark.
    let (encoding, mark_bytes) = Encoding::for_bom(&bytes).unwrap_or(match bytes[..] {
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => (UTF_8, 0),
    });
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[mark_bytes..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if malformed {
        let line = line_at(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        let problem =
            format!("line {line} is not valid {}; save the file as UTF-8", encoding.name());
        return Err(SettingsError::new(path.display(), problem));
    }
    Ok(text)
}

fn line_at(text: &str, offset: usize) -> usize {
    text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1
}

/// Errors give the line's number but never its text, which may hold a secret.
pub(super) fn parse_toml<T: DeserializeOwned>(
    origin: &str,
    text: &str,
) -> Result<T, SettingsError> {
    let describe = |key: &str, error: &toml::de::Error| {
        let line = error.span().map(|span| format!("line {}: ", line_at(text, span.start)));
        SettingsError::new(origin, format!("{}{key}{}", line.unwrap_or_default(), error.message()))
    };
    let document = toml::Deserializer::parse(text).map_err(|error| describe("", &error))?;
    serde_path_to_error::deserialize(document)
        .map_err(|error| describe(&format!("`{}`: ", error.path()), error.inner()))
}

/// The catalog in the file, or the built-in one.
pub(crate) fn read_catalog(path: Option<&Path>) -> Result<Catalog, SettingsError> {
    let (origin, text) = match path {
        Some(path) => (path.display().to_string(), read_text(path)?),
        None => ("the built-in catalog".into(), Catalog::BUILT_IN.into()),
    };
    if text.trim().is_empty() {
        return Err(SettingsError::new(origin, "is empty, which would leave nothing to buy"));
    }
    let catalog: Catalog = parse_toml(&origin, &text)?;
    catalog.checked().map_err(|problem| SettingsError::new(origin, problem))
}
