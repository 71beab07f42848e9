//! AAC, from the form that FLV has to the one that TS has.

use super::bits::Bits;
use crate::kinds::watch::AudioInfo;

const MAX_CONFIG_BYTES: usize = 64;
const SAMPLE_RATES: [u32; 13] =
    [96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000, 7350];
const HEADER_BYTES: usize = 7;
const LOW_COMPLEXITY: u32 = 2;

pub(super) struct Aac {
    pub(super) info: AudioInfo,
    /// The profile, rate and channels, as ADTS has them.
    format: u64,
}

impl Aac {
    /// Reads an `AudioSpecificConfig`. `None` if ADTS cannot describe it.
    pub(super) fn parse(config: &[u8]) -> Option<Self> {
        let mut bits = Bits::new(Some(config).filter(|it| it.len() <= MAX_CONFIG_BYTES)?);
        let (object, rate, layout) = (bits.number(5)?, bits.number(4)?, bits.number(4)?);
        let (profile, played_rate) = match object {
            1..=4 => (object, rate),
            // Decoders find the extensions of HE-AAC by themselves.
            5 | 29 => (LOW_COMPLEXITY, bits.number(4)?),
            _ => return None,
        };
        let channels = match layout {
            1..=6 => layout,
            7 => 8,
            _ => return None,
        };
        let sample_rate = *SAMPLE_RATES.get(played_rate as usize)?;
        Some(Self {
            info: AudioInfo { codec: format!("mp4a.40.{object}"), sample_rate, channels },
            format: ((profile - 1) << 8 | rate << 4 | layout).into(),
        })
    }

    /// `None` if the frame is longer than AAC allows.
    pub(super) fn adts(&self, frame: &[u8]) -> Option<Vec<u8>> {
        let length = Some((HEADER_BYTES + frame.len()) as u64).filter(|it| *it < 1 << 13)?;
        let header = 0xfff1 << 40 | self.format << 30 | length << 13 | 0x7ff << 2;
        Some([&header.to_be_bytes()[1..], frame].concat())
    }
}
