//! The schema codec's numbers and strings: MessagePack's tags, but little-endian.

pub(crate) const SWITCH_TARGET: u8 = 0xff;
pub(crate) const ADD: u8 = 0x80;
pub(crate) const DELETE: u8 = 0x40;
pub(crate) const CLEAR: u8 = 0x0a;

pub(super) struct Writer {
    pub(super) out: Vec<u8>,
    /// The structure or collection that operations apply to. A frame starts at the root, 0.
    target: u64,
}

impl Writer {
    pub(super) fn new(opcode: u8) -> Self {
        let mut writer = Self::bare();
        writer.out.push(opcode);
        writer
    }

    pub(super) fn bare() -> Self {
        Self { out: Vec::with_capacity(128), target: 0 }
    }

    fn tagged(&mut self, tag: u8, bytes: &[u8]) {
        self.out.push(tag);
        self.out.extend_from_slice(bytes);
    }

    pub(super) fn whole(&mut self, number: u64) {
        let bytes = number.to_le_bytes();
        match number {
            0..0x80 => self.out.push(bytes[0]),
            0x80..0x100 => self.tagged(0xcc, &bytes[..1]),
            0x100..0x1_0000 => self.tagged(0xcd, &bytes[..2]),
            0x1_0000..0x8000_0000 => self.tagged(0xce, &bytes[..4]),
            _ => self.float(number as f64),
        }
    }

    pub(super) fn signed(&mut self, number: i64) {
        match number {
            0.. => self.whole(number.cast_unsigned()),
            -32..0 => self.out.push(number.to_le_bytes()[0]),
            _ => self.float(number as f64),
        }
    }

    pub(super) fn float(&mut self, number: f64) {
        self.tagged(0xcb, &number.to_le_bytes());
    }

    pub(super) fn text(&mut self, text: &str) {
        let length = (text.len() as u32).to_le_bytes();
        match text.len() {
            0..32 => self.out.push(0xa0 | length[0]),
            32..0x100 => self.tagged(0xd9, &length[..1]),
            0x100..0x1_0000 => self.tagged(0xda, &length[..2]),
            _ => self.tagged(0xdb, &length),
        }
        self.out.extend_from_slice(text.as_bytes());
    }

    pub(super) fn operation(&mut self, target: u64, operation: u8) -> &mut Self {
        if self.target != target {
            self.switch_to(target);
        }
        self.out.push(operation);
        self
    }

    /// Any switch also makes the SDK close the gaps that removals have left in an array.
    pub(super) fn switch_to(&mut self, target: u64) {
        self.target = target;
        self.out.push(SWITCH_TARGET);
        self.whole(target);
    }

    /// Begins to set a structure's field; the value comes next.
    pub(super) fn set(&mut self, structure: u64, field: usize) -> &mut Self {
        self.operation(structure, ADD | field as u8)
    }

    /// Begins to add to a map or an array; a map's key, and the value, come next.
    pub(super) fn add(&mut self, collection: u64, slot: u64) -> &mut Self {
        self.operation(collection, ADD).whole(slot);
        self
    }
}

pub(crate) struct Reader<'a>(pub(crate) &'a [u8]);

impl<'a> Reader<'a> {
    pub(crate) fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub(crate) fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn little_endian(&mut self, width: usize) -> Option<u64> {
        Some(self.take(width)?.iter().rfold(0, |number, byte| (number << 8) | u64::from(*byte)))
    }

    pub(crate) fn number(&mut self) -> Option<f64> {
        Some(match self.byte()? {
            small @ (0..0x80 | 0xe0..) => small.cast_signed().into(),
            0xca => f32::from_bits(self.little_endian(4)? as u32).into(),
            0xcb => f64::from_bits(self.little_endian(8)?),
            tag @ 0xcc..=0xcf => self.little_endian(1 << (tag - 0xcc))? as f64,
            tag @ 0xd0..=0xd3 => {
                let unused_bits = 64 - (8 << (tag - 0xd0));
                ((self.little_endian(1 << (tag - 0xd0))? << unused_bits).cast_signed()
                    >> unused_bits) as f64
            }
            _ => return None,
        })
    }

    pub(crate) fn text(&mut self) -> Option<&'a str> {
        let length = match self.byte()? {
            tag @ 0xa0..0xc0 => (tag - 0xa0).into(),
            tag @ 0xd9..=0xdb => self.little_endian(1 << (tag - 0xd9))?,
            _ => return None,
        };
        str::from_utf8(self.take(length.try_into().ok()?)?).ok()
    }
}
