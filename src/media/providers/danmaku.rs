//! Turns Bilibili's XML of comments into JSON.

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event;
use serde::Serialize;

use crate::media::MediaError;

const MAX_COMMENTS: usize = 10_000;
const MAX_TEXT_CHARS: usize = 200;

#[derive(Serialize)]
struct Comment {
    at_ms: u64,
    text: String,
    place: &'static str,
    colour: String,
}

impl Comment {
    /// From `seconds,mode,size,colour,…`. `None` also for modes that hold a script or a drawing.
    fn described(fields: &str) -> Option<Self> {
        let mut fields = fields.split(',').map(str::trim);
        let seconds = fields.next()?.parse::<f64>().ok().filter(|it| (0.0..1e9).contains(it))?;
        let place = match fields.next()? {
            "1" | "2" | "3" | "6" => "scroll",
            "4" => "bottom",
            "5" => "top",
            _ => return None,
        };
        let colour = format!("#{:06x}", fields.nth(1)?.parse::<i64>().ok()? & 0xff_ffff);
        Some(Self { at_ms: (seconds * 1000.0).round() as u64, text: String::new(), place, colour })
    }

    fn tidied(self) -> Option<Self> {
        let text = self.text.replace(char::is_control, " ");
        let text: String = text.trim().chars().take(MAX_TEXT_CHARS).collect();
        (!text.is_empty()).then_some(Self { text, ..self })
    }
}

pub(super) fn to_json(bytes: &[u8]) -> Result<String, MediaError> {
    let mut comments = read(&String::from_utf8_lossy(bytes))
        .ok_or_else(|| MediaError::Failed("the danmaku are not the XML expected".into()))?;
    comments.sort_by_key(|comment| comment.at_ms);
    // Thinned evenly, so that the end of a video keeps its share.
    let (count, kept) = (comments.len(), comments.len().min(MAX_COMMENTS));
    let thinned = Vec::from_iter((0..kept).map(|at| &comments[at * count / kept]));
    Ok(serde_json::to_string(&thinned).expect("comments are plain data"))
}

fn read(xml: &str) -> Option<Vec<Comment>> {
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    let (mut comments, mut open) = (Vec::new(), None);
    loop {
        let text = match reader.read_event().ok()? {
            Event::Start(start) if start.name().0 == "d" => {
                let fields = start.try_get_attribute("p").ok()?;
                open = fields.and_then(|it| Comment::described(&it.value));
                continue;
            }
            Event::End(end) if end.name().0 == "i" => return Some(comments),
            Event::End(_) => {
                comments.extend(open.take().and_then(Comment::tidied));
                continue;
            }
            Event::Text(text) => text.to_string(),
            Event::CData(text) => text.to_string(),
            Event::GeneralRef(name) => {
                let written = format!("&{};", &*name);
                unescape(&written).map_or_else(|_| written.clone(), Into::into)
            }
            Event::Eof => return None,
            _ => continue,
        };
        if let Some(comment) = &mut open {
            comment.text += &text;
        }
    }
}

#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(bytes: &[u8]) {
    if let Ok(json) = to_json(bytes) {
        let comments: Vec<serde_json::Value> = serde_json::from_str(&json).expect("it is a list");
        assert!(comments.len() <= MAX_COMMENTS);
        assert!(comments.is_sorted_by_key(|comment| comment["at_ms"].as_u64()));
    }
}
