//! Finds a file's duration from a few windows of its bytes. There is no I/O here.

/// What a window of bytes came to.
#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Seconds(f64),
    /// The next thing to look at starts at this offset.
    ReadAt(u64),
    Unknown,
}

/// Bytes that start where a box or an element does.
#[derive(Clone, Copy)]
pub(super) struct Window<'a> {
    pub(super) offset: u64,
    pub(super) bytes: &'a [u8],
    pub(super) file_size: Option<u64>,
}

impl Window<'_> {
    /// Asks for what starts `at` bytes into this window.
    pub(super) fn read_at(self, at: u64) -> Verdict {
        let offset = self
            .offset
            .checked_add(at)
            .filter(|offset| at > 0 && *offset < self.file_size.unwrap_or(u64::MAX));
        offset.map_or(Verdict::Unknown, Verdict::ReadAt)
    }

    pub(super) fn from(&self, at: u64) -> &[u8] {
        usize::try_from(at).ok().and_then(|at| self.bytes.get(at..)).unwrap_or_default()
    }
}

/// The big-endian number of `length` bytes at `at`.
pub(super) fn number(bytes: &[u8], at: usize, length: usize) -> Option<u64> {
    let bytes = bytes.get(at..)?.get(..length).filter(|_| length <= 8)?;
    Some(bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)))
}
