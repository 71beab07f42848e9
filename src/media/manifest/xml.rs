//! An XML document as a tree of bounded depth, without comments, instructions or entities of its own.

use quick_xml::Reader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::{BytesStart, Event};

use super::values::malformed;
use crate::media::MediaError;

const MAX_DEPTH: usize = 32;
const MAX_ATTRIBUTES: usize = 128;

#[derive(Default)]
pub(super) struct Element {
    /// With its prefix.
    name: String,
    attributes: Vec<(String, String)>,
    pub(super) text: String,
    pub(super) children: Vec<Element>,
}

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

/// The library's own message would quote the document.
fn not_xml<E>(_: E) -> MediaError {
    malformed("it is not well-formed XML")
}

impl Element {
    pub(super) fn parse(text: &str) -> Result<Self, MediaError> {
        let (mut reader, mut open) = (Reader::from_str(text), Vec::<Self>::new());
        reader.config_mut().expand_empty_elements = true;
        loop {
            let text = match reader.read_event().map_err(not_xml)? {
                Event::Start(_) if open.len() == MAX_DEPTH => {
                    return Err(malformed("it nests too deeply"));
                }
                Event::Start(start) => {
                    open.push(Self::started(&start)?);
                    continue;
                }
                Event::End(_) => {
                    let closed = open.pop().ok_or_else(|| not_xml(()))?;
                    let Some(parent) = open.last_mut() else { return Ok(closed) };
                    parent.children.push(closed);
                    continue;
                }
                Event::Text(text) => text.to_string(),
                Event::CData(text) => text.to_string(),
                Event::GeneralRef(name) => {
                    unescape(&format!("&{};", &*name)).map_err(not_xml)?.into_owned()
                }
                Event::Eof => return Err(not_xml(())),
                _ => continue,
            };
            if let Some(element) = open.last_mut() {
                element.text.push_str(&text);
            }
        }
    }

    fn started(start: &BytesStart) -> Result<Self, MediaError> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute.map_err(not_xml)?;
            attributes.push((
                attribute.key.0.into(),
                unescape(&attribute.value).map_err(not_xml)?.into_owned(),
            ));
            if attributes.len() > MAX_ATTRIBUTES {
                return Err(malformed("an element has too many attributes"));
            }
        }
        Ok(Self { name: start.name().0.into(), attributes, ..Self::default() })
    }

    /// A new element in this one's namespace.
    pub(super) fn sibling(&self, name: &str) -> Self {
        let prefix = &self.name[..self.name.len() - self.name().len()];
        Self { name: format!("{prefix}{name}"), ..Self::default() }
    }

    pub(super) fn name(&self) -> &str {
        local(&self.name)
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| local(key) == name).map(|(_, value)| value.as_str())
    }

    pub(super) fn take(&mut self, name: &str) -> Option<String> {
        let value = self.get(name).map(Into::into);
        self.attributes.retain(|(key, _)| local(key) != name);
        value
    }

    pub(super) fn set(&mut self, name: &str, value: String) {
        self.take(name);
        self.attributes.push((name.into(), value));
    }

    pub(super) fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name() == name)
    }

    pub(super) fn write(&self, out: &mut String) {
        out.extend(["<", &self.name]);
        for (name, value) in &self.attributes {
            out.extend([" ", name, "=\"", &escape(value), "\""]);
        }
        out.extend([">", &escape(self.text.trim())]);
        self.children.iter().for_each(|child| child.write(out));
        out.extend(["</", &self.name, ">"]);
    }
}
