//! The duration of a WebM or Matroska file.

use super::container::{Verdict, Window, number};

const EBML: u64 = 0x1A45_DFA3;
const SEGMENT: u64 = 0x1853_8067;
const INFO: u64 = 0x1549_A966;
const CLUSTER: u64 = 0x1F43_B675;
const TIMESTAMP_SCALE: u64 = 0x2A_D7B1;
const DURATION: u64 = 0x4489;

struct Element<'a> {
    id: u64,
    header_bytes: u64,
    body_bytes: u64,
    /// `None` unless all of it is there.
    body: Option<&'a [u8]>,
}

pub(super) fn recognises(start: &[u8]) -> bool {
    number(start, 0, 4) == Some(EBML)
}

pub(super) fn inspect(window: Window) -> Verdict {
    let mut at = 0;
    while let Some(element) = read_element(window.from(at)) {
        at += match (element.id, element.body) {
            (SEGMENT, _) => element.header_bytes,
            (INFO, Some(body)) => return of_info(body).map_or(Verdict::Unknown, Verdict::Seconds),
            (INFO, None) => break,
            (CLUSTER, _) => return Verdict::Unknown,
            _ => element.header_bytes + element.body_bytes,
        };
    }
    window.read_at(at)
}

fn read_element(bytes: &[u8]) -> Option<Element<'_>> {
    // The leading zeros of a number say how long it is.
    let length_at = |at: usize| Some(bytes.get(at)?.leading_zeros() as usize + 1);
    let id_length = length_at(0)?;
    let size_length = length_at(id_length)?;
    let body_bytes = number(bytes, id_length, size_length)? & ((1 << (7 * size_length)) - 1);
    let header = id_length + size_length;
    let body = usize::try_from(body_bytes).ok().and_then(|length| bytes[header..].get(..length));
    Some(Element {
        id: number(bytes, 0, id_length)?,
        header_bytes: header as u64,
        body_bytes,
        body,
    })
}

fn of_info(mut info: &[u8]) -> Option<f64> {
    let (mut tick_ns, mut ticks) = (1_000_000, None);
    while let Some(Element { id, header_bytes, body: Some(body), .. }) = read_element(info) {
        match (id, body.len()) {
            (TIMESTAMP_SCALE, length) => tick_ns = number(body, 0, length)?,
            (DURATION, 4) => ticks = Some(f32::from_be_bytes(body.try_into().ok()?).into()),
            (DURATION, 8) => ticks = Some(f64::from_be_bytes(body.try_into().ok()?)),
            _ => {}
        }
        info = &info[header_bytes as usize + body.len()..];
    }
    Some(ticks? * tick_ns as f64 / 1e9)
}
