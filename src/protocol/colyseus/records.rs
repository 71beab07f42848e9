//! Rewrites msgpackr's records, in which the JavaScript SDK sends objects, as plain maps.
//!
//! `d4 72 ID`, an array of keys and a value for each both define a shape and use it. After that,
//! the byte `ID` and values are another use; until then that byte is an ordinary integer.

use rmp::Marker;

use super::scalars::Reader;
use crate::protocol::Reject;

const DEFINITION: [u8; 2] = [0xd4, 0x72];
const FIRST_ID: u8 = 0x40;
const IDS: usize = 64;
/// Each use of a shape repeats its keys, so a small message could otherwise grow enormous.
const MAX_GROWTH: usize = 16;

pub(super) fn expand(payload: &[u8], max_depth: usize) -> Result<Vec<u8>, Reject> {
    let out = Vec::with_capacity(payload.len());
    let mut expander = Expander {
        reader: Reader(payload),
        out,
        max_bytes: payload.len() * MAX_GROWTH,
        shapes: Vec::new(),
    };
    if !payload.is_empty() {
        expander
            .value(max_depth)
            .map_err(|problem| Reject::bad_request(format!("unusable payload: {problem}")))?;
    }
    expander.out.extend_from_slice(expander.reader.0);
    Ok(expander.out)
}

type Problem = &'static str;
const CUT_SHORT: Problem = "it is cut short";

struct Expander<'a> {
    reader: Reader<'a>,
    out: Vec<u8>,
    max_bytes: usize,
    /// Each shape's ID, and its keys as they were encoded.
    shapes: Vec<(u8, Vec<&'a [u8]>)>,
}

/// What follows a value's header.
enum Body {
    Bytes(usize),
    Values(usize),
}

impl<'a> Expander<'a> {
    fn value(&mut self, depth_left: usize) -> Result<(), Problem> {
        let nested = || depth_left.checked_sub(1).ok_or("nested too deeply");
        if self.out.len() > self.max_bytes {
            return Err("its records repeat too much");
        }
        if let Some(rest) = self.reader.0.strip_prefix(&DEFINITION) {
            self.reader.0 = rest;
            let keys = self.define()?;
            return self.record(&keys, nested()?);
        }
        if let Some((_, keys)) =
            self.shapes.iter().find(|(id, _)| self.reader.0.first() == Some(id))
        {
            let keys = keys.clone();
            self.reader.byte();
            return self.record(&keys, nested()?);
        }
        let (bytes, values) = next_item(&mut self.reader)?;
        self.out.extend_from_slice(bytes);
        (0..values).try_for_each(|_| self.value(nested()?))
    }

    fn define(&mut self) -> Result<Vec<&'a [u8]>, Problem> {
        let id = self.reader.byte().filter(|id| (FIRST_ID..FIRST_ID + IDS as u8).contains(id));
        let id = id.ok_or("a record has a bad ID")?;
        let (_, count) = next_item(&mut self.reader)?;
        let keys = (0..count)
            .map(|_| next_item(&mut self.reader).map(|(key, _)| key))
            .collect::<Result<Vec<_>, _>>()?;
        self.shapes.retain(|(defined, _)| *defined != id);
        self.shapes.push((id, keys.clone()));
        Ok(keys)
    }

    fn record(&mut self, keys: &[&[u8]], depth_left: usize) -> Result<(), Problem> {
        rmp::encode::write_map_len(&mut self.out, keys.len() as u32)
            .expect("writing to memory cannot fail");
        keys.iter().try_for_each(|key| {
            self.out.extend_from_slice(key);
            self.value(depth_left)
        })
    }
}

/// A whole scalar, or the header of an array or map with the number of values in it.
pub(super) fn next_item<'a>(reader: &mut Reader<'a>) -> Result<(&'a [u8], usize), Problem> {
    let start = reader.0;
    let values = match header(reader).ok_or(CUT_SHORT)? {
        Body::Bytes(count) => reader.take(count).map(|_| 0).ok_or(CUT_SHORT)?,
        Body::Values(count) => count,
    };
    Ok((&start[..start.len() - reader.0.len()], values))
}

fn header(reader: &mut Reader<'_>) -> Option<Body> {
    use Marker::*;

    let marker = Marker::from_u8(reader.byte()?);
    let mut length = |width| {
        Some(reader.take(width)?.iter().fold(0, |sum, byte| (sum << 8) | usize::from(*byte)))
    };
    Some(match marker {
        FixPos(_) | FixNeg(_) | Null | True | False | Reserved => Body::Bytes(0),
        U8 | I8 => Body::Bytes(1),
        U16 | I16 | FixExt1 => Body::Bytes(2),
        FixExt2 => Body::Bytes(3),
        U32 | I32 | F32 => Body::Bytes(4),
        FixExt4 => Body::Bytes(5),
        U64 | I64 | F64 => Body::Bytes(8),
        FixExt8 => Body::Bytes(9),
        FixExt16 => Body::Bytes(17),
        FixStr(count) => Body::Bytes(count.into()),
        Str8 | Bin8 => Body::Bytes(length(1)?),
        Str16 | Bin16 => Body::Bytes(length(2)?),
        Str32 | Bin32 => Body::Bytes(length(4)?),
        Ext8 => Body::Bytes(length(1)? + 1),
        Ext16 => Body::Bytes(length(2)? + 1),
        Ext32 => Body::Bytes(length(4)?.checked_add(1)?),
        FixArray(count) => Body::Values(count.into()),
        Array16 => Body::Values(length(2)?),
        Array32 => Body::Values(length(4)?),
        FixMap(count) => Body::Values(usize::from(count) * 2),
        Map16 => Body::Values(length(2)? * 2),
        Map32 => Body::Values(length(4)?.checked_mul(2)?),
    })
}
