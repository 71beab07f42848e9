//! H.264, from the form that FLV has to the one that TS has.

use super::bits::Bits;
use crate::kinds::watch::VideoInfo;
use crate::media::live::cursor::Cursor;

/// It is repeated before every keyframe.
const MAX_CONFIG_BYTES: usize = 4096;
const START_CODE: [u8; 4] = [0, 0, 0, 1];
const DELIMITER: u8 = 9;
const PROFILES_WITH_CHROMA: [u32; 13] =
    [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];

pub(super) struct H264 {
    pub(super) info: VideoInfo,
    length_bytes: usize,
    /// Each after its start code.
    parameter_sets: Vec<u8>,
}

impl H264 {
    /// Reads an `avcC` record.
    pub(super) fn parse(config: &[u8]) -> Option<Self> {
        let mut input = Cursor(config.get(1..).filter(|it| it.len() < MAX_CONFIG_BYTES)?);
        let codec = format!("avc1.{:06x}", input.number(3)?);
        let length_bytes = usize::from(input.byte()? & 3) + 1;
        let (mut parameter_sets, mut size) = (Vec::new(), None);
        // The sequence parameter sets, and then those for pictures.
        for count_mask in [0x1f, 0xff] {
            for _ in 0..input.byte()? & count_mask {
                let set = input.prefixed(2)?;
                size = size.or_else(|| picture_size(set));
                parameter_sets.extend(START_CODE.iter().chain(set));
            }
        }
        let (width, height) = size.unzip();
        Some(Self { info: VideoInfo { codec, width, height }, length_bytes, parameter_sets })
    }

    pub(super) fn annex_b(&self, frame: &[u8], is_key: bool) -> Vec<u8> {
        let mut out = Vec::with_capacity(frame.len() + 64);
        out.extend(START_CODE.iter().chain(&[DELIMITER, 0xf0]));
        if is_key {
            out.extend(&self.parameter_sets);
        }
        let mut input = Cursor(frame);
        while let Some(unit) = input.prefixed(self.length_bytes) {
            if unit.first().is_some_and(|header| header & 0x1f != DELIMITER) {
                out.extend(START_CODE);
                out.extend_from_slice(unit);
            }
        }
        out
    }
}

/// `None` unless it is a whole sequence parameter set.
fn picture_size(set: &[u8]) -> Option<(u32, u32)> {
    set.first().filter(|header| *header & 0x1f == 7)?;
    let is_escape = |at: &usize| set[..=*at].ends_with(&[0, 0, 3]);
    let plain = Vec::from_iter((1..set.len()).filter(|at| !is_escape(at)).map(|at| set[at]));
    let bits = &mut Bits::new(&plain);
    let profile = bits.number(24)? >> 16;
    bits.golomb()?;
    let chroma = if PROFILES_WITH_CHROMA.contains(&profile) { read_chroma(bits)? } else { 1 };
    bits.golomb()?;
    // How pictures are ordered.
    match bits.golomb()? {
        0 => bits.skip_golombs(1)?,
        1 => {
            bits.flag()?;
            bits.skip_golombs(2)?;
            let cycle = bits.golomb()?;
            bits.skip_golombs(cycle)?;
        }
        _ => {}
    }
    bits.golomb()?;
    bits.flag()?;
    let (columns, rows) = (i64::from(bits.golomb()?) + 1, i64::from(bits.golomb()?) + 1);
    let fields = if bits.flag()? { 1 } else { 2 };
    bits.number(fields as usize)?;
    let is_cropped = bits.flag()?;
    let mut crop = || match is_cropped {
        true => Some(i64::from(bits.golomb()?) + i64::from(bits.golomb()?)),
        false => Some(0),
    };
    let width = columns * 16 - crop()? * if matches!(chroma, 1 | 2) { 2 } else { 1 };
    let height = fields * (rows * 16 - crop()? * if chroma == 1 { 2 } else { 1 });
    Some((width.try_into().ok()?, height.try_into().ok()?))
}

/// Gives the chroma format, and skips the bit depths and scaling lists after it.
fn read_chroma(bits: &mut Bits) -> Option<u32> {
    let chroma = bits.golomb()?;
    bits.number(usize::from(chroma == 3))?;
    bits.skip_golombs(2)?;
    bits.flag()?;
    let lists = if chroma == 3 { 12 } else { 8 };
    for list in 0..if bits.flag()? { lists } else { 0 } {
        let (mut scale, length) = (8, if list < 6 { 16 } else { 64 });
        for _ in 0..if bits.flag()? { length } else { 0 } {
            let code = i64::from(bits.golomb()?);
            scale = (scale + if code % 2 == 1 { (code + 1) / 2 } else { -code / 2 }) & 0xff;
            if scale == 0 {
                break;
            }
        }
    }
    Some(chroma)
}
