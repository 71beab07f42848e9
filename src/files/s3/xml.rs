//! The little XML that S3 answers in.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::Event;

/// What is inside each element of this name, as it is written.
pub(super) fn elements<'a>(xml: &'a str, name: &str) -> quick_xml::Result<Vec<Cow<'a, str>>> {
    let (mut reader, mut found) = (Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event()? {
            Event::Start(start) if start.local_name().into_inner() == name => {
                found.push(reader.read_text(start.name())?.into_inner());
            }
            Event::Eof => return Ok(found),
            _ => {}
        }
    }
}

/// The text of the first element of this name.
pub(super) fn text(xml: &str, name: &str) -> quick_xml::Result<Option<String>> {
    let Some(written) = elements(xml, name)?.into_iter().next() else { return Ok(None) };
    Ok(Some(quick_xml::escape::unescape(&written)?.trim().into()))
}
