//! Reads files that people edit, however their editor saved them.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;
use toml::de::DeTable;

use super::{SettingsError, lenient};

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

/// A TOML file. Errors give a line's number but never its text, which may hold a secret.
pub(crate) struct Document {
    name: String,
    text: String,
    pub(super) table: toml::Table,
}

impl Document {
    pub(crate) fn open(path: &Path) -> Result<Self, SettingsError> {
        Self::parse(&path.display().to_string(), &read_text(path)?)
    }

    pub(crate) fn parse(name: &str, text: &str) -> Result<Self, SettingsError> {
        let table = text.parse().map_err(|error: toml::de::Error| {
            let line = error.span().map(|span| format!("line {}: ", line_at(text, span.start)));
            SettingsError::new(name, line.unwrap_or_default() + error.message())
        })?;
        Ok(Self { name: name.into(), text: text.into(), table })
    }

    pub(crate) fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    pub(crate) fn read<T: DeserializeOwned>(&self) -> Result<T, SettingsError> {
        lenient::read(&self.table)
            .map_err(|problem| SettingsError::new(self.place_of(&problem.path), problem))
    }

    /// The file's name, and the line of the longest part of `path` that it has.
    pub(crate) fn place_of(&self, path: &[impl AsRef<str>]) -> String {
        let root = DeTable::parse(&self.text).expect("it has been parsed before");
        let (mut table, mut place) = (Some(root.get_ref()), self.name.clone());
        for name in path {
            let mut entries = table.into_iter().flatten();
            let Some((key, value)) = entries.find(|(key, _)| key.get_ref() == name.as_ref()) else {
                break;
            };
            place = format!("{}: line {}", self.name, line_at(&self.text, key.span().start));
            table = value.get_ref().as_table();
        }
        place
    }
}
