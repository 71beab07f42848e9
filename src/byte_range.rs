//! HTTP's `Range` header.

use std::fmt;
use std::ops::Range;

/// No content is larger, and adding a length to it cannot overflow.
const MAX_OFFSET: u64 = i64::MAX as u64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ByteRange {
    From { first: u64, last: Option<u64> },
    Tail { bytes: u64 },
}

impl ByteRange {
    /// `None` for a header that is malformed or has several ranges. RFC 9110 lets us ignore those.
    pub(crate) fn parse(header: &str) -> Option<Self> {
        let (_, bounds) =
            header.split_once('=').filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes"))?;
        match bounds.trim().split_once('-')? {
            ("", bytes) => Some(Self::Tail { bytes: offset(bytes)? }),
            (first, "") => Some(Self::From { first: offset(first)?, last: None }),
            (first, last) => {
                let (first, last) = (offset(first)?, offset(last)?);
                (first <= last).then_some(Self::From { first, last: Some(last) })
            }
        }
    }

    /// `bytes` must be at least 1.
    #[cfg(feature = "media")]
    pub(crate) fn at(first: u64, bytes: u64) -> Self {
        Self::From { first, last: Some(first.saturating_add(bytes - 1)) }
    }

    /// The bytes that it stands for in content of that size. Empty if it lies past the end.
    pub(crate) fn within(self, size: u64) -> Range<u64> {
        match self {
            Self::From { first, last } => {
                first..last.map_or(size, |last| last.saturating_add(1).min(size))
            }
            Self::Tail { bytes } => size.saturating_sub(bytes)..size,
        }
    }
}

fn offset(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(MAX_OFFSET).min(MAX_OFFSET))
}

impl fmt::Display for ByteRange {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::From { first, last: Some(last) } => write!(formatter, "bytes={first}-{last}"),
            Self::From { first, last: None } => write!(formatter, "bytes={first}-"),
            Self::Tail { bytes } => write!(formatter, "bytes=-{bytes}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::ByteRange;

    #[test]
    fn a_header_comes_to_some_of_ten_bytes_or_is_ignored() {
        let bytes_of = |header| Some(Vec::from_iter(ByteRange::parse(header)?.within(10)));
        for (header, bytes) in [
            ("bytes=2-4", &[2, 3, 4][..]),
            ("Bytes= 8-", &[8, 9]),
            ("bytes=-1", &[9]),
            ("bytes=9-99999999999999999999999", &[9]),
            ("bytes=10-", &[]),
            ("bytes=-0", &[]),
        ] {
            assert_eq!(bytes_of(header).as_deref(), Some(bytes), "{header}");
        }
        for header in ["bytes=5-2", "bytes=0-1,4-5", "bytes=+1-2", "bytes=-", "lines=1-2"] {
            assert_eq!(bytes_of(header), None, "{header}");
        }
    }
}
