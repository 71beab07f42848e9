//! Writes MPEG transport streams.

use super::clock::Track;

const PACKET_BYTES: usize = 188;
const PAYLOAD_BYTES: usize = 184;
/// The two tables that start a segment.
pub(super) const TABLES_BYTES: usize = 2 * PACKET_BYTES;
const PROGRAM_PID: u16 = 0x1000;
const TICKS_PER_MS: u64 = 90;
/// How far a frame's times lie ahead of the program's clock, so that it arrives before it is due.
const LEAD_MS: u64 = 500;

pub(super) struct Frame {
    pub(super) track: Track,
    pub(super) time_ms: u64,
    /// How much later it is shown than decoded.
    pub(super) delay_ms: i32,
    /// A player can begin here.
    pub(super) is_start: bool,
    pub(super) bytes: Vec<u8>,
}

#[derive(Default)]
pub(super) struct Muxer {
    /// Of the tracks, and then of the two tables.
    counters: [u8; 4],
}

fn pid(track: Track) -> u16 {
    0x100 + track as u16
}

impl Muxer {
    /// The first of `tracks` carries the clock.
    pub(super) fn tables(&mut self, tracks: &[Track]) -> Vec<u8> {
        let marked = |pid: u16| (0xe000 | pid).to_be_bytes();
        let clock = tracks.first().copied().unwrap_or(Track::Video);
        let mut program = [marked(pid(clock)), [0xf0, 0]].concat();
        for track in tracks {
            program.push(if *track == Track::Video { 0x1b } else { 0x0f });
            program.extend([marked(pid(*track)), [0xf0, 0]].concat());
        }
        let (mut out, programs) = (Vec::new(), [[0, 1], marked(PROGRAM_PID)].concat());
        self.packets(&mut out, 2, 0, Vec::new(), &table(0, &programs));
        self.packets(&mut out, 3, PROGRAM_PID, Vec::new(), &table(2, &program));
        out
    }

    pub(super) fn write(&mut self, out: &mut Vec<u8>, frame: &Frame, carries_clock: bool) {
        let decode_ms = frame.time_ms + LEAD_MS;
        let show_ms = decode_ms.saturating_add_signed(frame.delay_ms.into());
        let (flags, times) = match show_ms == decode_ms {
            true => (0x80, timestamp(2, show_ms).to_vec()),
            false => (0xc0, [timestamp(3, show_ms), timestamp(1, decode_ms)].concat()),
        };
        // Zero leaves the length open, which is allowed for video.
        let length = u16::try_from(3 + times.len() + frame.bytes.len()).unwrap_or(0);
        let [high, low] = length.to_be_bytes();
        let stream = if frame.track == Track::Video { 0xe0 } else { 0xc0 };
        let header = [0, 0, 1, stream, high, low, 0x80, flags, times.len() as u8];
        let mut field = Vec::new();
        if carries_clock {
            field.push(0x10 | u8::from(frame.is_start) << 6);
            field.extend(&(ticks(frame.time_ms) << 15 | 0x7e00).to_be_bytes()[2..]);
        }
        let payload = [&header[..], &times, &frame.bytes].concat();
        self.packets(out, frame.track as usize, pid(frame.track), field, &payload);
    }

    /// `field` is the adaptation field of the first packet, without its length.
    fn packets(
        &mut self,
        out: &mut Vec<u8>,
        counter: usize,
        pid: u16,
        mut field: Vec<u8>,
        mut payload: &[u8],
    ) {
        let mut start_flag = 0x4000;
        while !payload.is_empty() {
            let space = PAYLOAD_BYTES - if field.is_empty() { 0 } else { 1 + field.len() };
            let (now, later) = payload.split_at(space.min(payload.len()));
            let (spare, count) = (PAYLOAD_BYTES - now.len(), &mut self.counters[counter]);
            let [high, low] = (std::mem::take(&mut start_flag) | pid).to_be_bytes();
            out.extend([0x47, high, low, if spare > 0 { 0x30 } else { 0x10 } | *count]);
            *count = (*count + 1) % 16;
            if spare > 0 {
                // Stuffing follows the flags.
                field.resize(field.len().max(1), 0);
                field.resize(spare - 1, 0xff);
                out.push(field.len() as u8);
                out.append(&mut field);
            }
            out.extend_from_slice(now);
            payload = later;
        }
    }
}

/// They wrap after 26 hours, which players expect.
fn ticks(time_ms: u64) -> u64 {
    time_ms.wrapping_mul(TICKS_PER_MS) % (1 << 33)
}

fn timestamp(prefix: u8, time_ms: u64) -> [u8; 5] {
    let ticks = ticks(time_ms);
    let marked = |shift: u32| (ticks >> shift << 1) as u8 | 1;
    [prefix << 4 | marked(30), (ticks >> 22) as u8, marked(15), (ticks >> 7) as u8, marked(0)]
}

/// A section that fills one packet.
fn table(id: u8, content: &[u8]) -> Vec<u8> {
    let mut bytes = vec![0, id, 0xb0, content.len() as u8 + 9, 0, 1, 0xc1, 0, 0];
    bytes.extend(content);
    bytes.extend(crc(&bytes[1..]).to_be_bytes());
    bytes.resize(PAYLOAD_BYTES, 0xff);
    bytes
}

/// MPEG's CRC-32, whose bits run the other way from zlib's.
fn crc(bytes: &[u8]) -> u32 {
    let shift = |sum: u32, _| sum << 1 ^ if sum >> 31 == 1 { 0x04c1_1db7 } else { 0 };
    bytes.iter().fold(u32::MAX, |sum, byte| (0..8).fold(sum ^ u32::from(*byte) << 24, shift))
}
