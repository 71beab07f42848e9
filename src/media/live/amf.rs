//! AMF0, the encoding of RTMP's commands and FLV's metadata.

use super::cursor::Cursor;
use super::fault::Fault;

const MAX_DEPTH: usize = 16;
/// One byte can decode to a value many times its size.
const MAX_BYTES: usize = 64 * 1024;
const END_OF_OBJECT: [u8; 3] = [0, 0, 9];
const CUT_SHORT: Fault = Fault::Malformed("an AMF value is cut short");

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Amf {
    Number(f64),
    Text(String),
    Object(Vec<(String, Amf)>),
    /// Also stands for the values that nothing here looks at, such as lists and dates.
    Null,
}

impl Amf {
    pub(super) fn object<'a>(fields: impl IntoIterator<Item = (&'a str, Amf)>) -> Self {
        Self::Object(fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }

    pub(super) fn field(&self, name: &str) -> Option<&Self> {
        let Self::Object(fields) = self else { return None };
        fields.iter().find(|(own, _)| own == name).map(|(_, value)| value)
    }

    pub(super) fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Number(number) => {
                out.push(0);
                out.extend(number.to_be_bytes());
            }
            Self::Text(text) => {
                out.push(2);
                write_text(text, out);
            }
            Self::Object(fields) => {
                out.push(3);
                for (name, value) in fields {
                    write_text(name, out);
                    value.write(out);
                }
                out.extend(END_OF_OBJECT);
            }
            Self::Null => out.push(5),
        }
    }
}

impl From<&str> for Amf {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<u32> for Amf {
    fn from(number: u32) -> Self {
        Self::Number(number.into())
    }
}

fn write_text(text: &str, out: &mut Vec<u8>) {
    let length = u16::try_from(text.len()).unwrap_or(u16::MAX);
    out.extend(length.to_be_bytes());
    out.extend(&text.as_bytes()[..length.into()]);
}

pub(super) fn encode(values: &[Amf]) -> Vec<u8> {
    let mut out = Vec::new();
    values.iter().for_each(|value| value.write(&mut out));
    out
}

pub(super) fn decode(bytes: &[u8]) -> Result<Vec<Amf>, Fault> {
    if bytes.len() > MAX_BYTES {
        return Err(Fault::TooLarge(MAX_BYTES));
    }
    let (mut input, mut values) = (Cursor(bytes), Vec::new());
    while !input.0.is_empty() {
        values.push(read(&mut input, 1)?);
    }
    Ok(values)
}

fn read(input: &mut Cursor, depth: usize) -> Result<Amf, Fault> {
    if depth > MAX_DEPTH {
        return Err(Fault::TooDeep(MAX_DEPTH));
    }
    let value = match input.byte().ok_or(CUT_SHORT)? {
        0 => {
            input.take(8).and_then(|it| it.try_into().ok()).map(f64::from_be_bytes).map(Amf::Number)
        }
        1 => input.take(1).map(|_| Amf::Null),
        2 => read_text(input, 2).map(Amf::Text),
        3 => Some(read_fields(input, depth)?),
        5 | 6 => Some(Amf::Null),
        8 => {
            input.take(4).ok_or(CUT_SHORT)?;
            Some(read_fields(input, depth)?)
        }
        10 => {
            for _ in 0..input.number(4).ok_or(CUT_SHORT)? {
                read(input, depth + 1)?;
            }
            Some(Amf::Null)
        }
        11 => input.take(10).map(|_| Amf::Null),
        12 => read_text(input, 4).map(Amf::Text),
        _ => return Err(Fault::Malformed("an AMF value has an unknown type")),
    };
    value.ok_or(CUT_SHORT)
}

fn read_text(input: &mut Cursor, length_bytes: usize) -> Option<String> {
    Some(String::from_utf8_lossy(input.prefixed(length_bytes)?).into())
}

fn read_fields(input: &mut Cursor, depth: usize) -> Result<Amf, Fault> {
    let mut fields = Vec::new();
    loop {
        if let Some(rest) = input.0.strip_prefix(&END_OF_OBJECT) {
            input.0 = rest;
            return Ok(Amf::Object(fields));
        }
        fields.push((read_text(input, 2).ok_or(CUT_SHORT)?, read(input, depth + 1)?));
    }
}
