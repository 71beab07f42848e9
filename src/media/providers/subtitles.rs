//! Turns SRT, ASS and Bilibili's JSON into WebVTT.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use serde::Deserialize;

use crate::media::MediaError;

/// The most of a file that its encoding is guessed from.
const GUESSED_FROM_BYTES: usize = 256 << 10;
const MAX_TAG_BYTES: usize = 100;
const KEPT_TAGS: [&str; 6] = ["<i>", "</i>", "<b>", "</b>", "<u>", "</u>"];

#[derive(PartialEq)]
struct Cue {
    from_ms: u64,
    to_ms: u64,
    /// With WebVTT's markup.
    text: String,
}

/// The format is told from the content.
pub(super) fn to_web_vtt(bytes: &[u8]) -> Result<String, MediaError> {
    let text = decode(bytes).replace("\r\n", "\n").replace('\r', "\n");
    let text = text.trim_start_matches('\u{feff}').trim_start();
    if text.starts_with("WEBVTT") {
        return Ok(text.into());
    }
    let cues = from_json(text).or_else(|| from_ass(text)).or_else(|| from_srt(text));
    let mut cues = cues.ok_or_else(|| {
        MediaError::Failed("the subtitles are not WebVTT, SRT, ASS or Bilibili's JSON".into())
    })?;
    cues.sort_by_key(|cue| cue.from_ms);
    // ASS repeats a line for each layer of its outline.
    cues.dedup();
    let mut vtt = String::from("WEBVTT\n");
    for Cue { from_ms, to_ms, text } in cues {
        // An empty line would end the cue.
        let lines =
            Vec::from_iter(text.split(['\n', '\r']).map(str::trim).filter(|it| !it.is_empty()));
        if from_ms < to_ms && !lines.is_empty() {
            vtt += &format!("\n{} --> {}\n{}\n", stamp(from_ms), stamp(to_ms), lines.join("\n"));
        }
    }
    Ok(vtt)
}

/// Nobody can be asked for a legacy encoding, so it is guessed as a browser would.
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    // Each format starts with an ASCII character, which shows UTF-16 even without a mark.
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(match bytes {
        [0, _, ..] => Some(UTF_16BE),
        [_, 0, ..] => Some(UTF_16LE),
        _ => None,
    });
    if let Some(encoding) = marked {
        return encoding.decode(bytes).0;
    }
    let as_utf8 = String::from_utf8_lossy(bytes);
    let broken = as_utf8.matches(char::REPLACEMENT_CHARACTER).count();
    // A few stray bytes do not make the rest of a file anything but UTF-8.
    if broken * 4 <= as_utf8.chars().filter(|it| !it.is_ascii()).count() {
        return as_utf8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&bytes[..bytes.len().min(GUESSED_FROM_BYTES)], false);
    detector.guess(None, Utf8Detection::Deny).decode(bytes).0
}

fn from_json(text: &str) -> Option<Vec<Cue>> {
    #[derive(Deserialize)]
    struct File {
        body: Vec<Line>,
    }
    #[derive(Deserialize)]
    struct Line {
        from: f64,
        to: f64,
        content: String,
    }
    let cue = |Line { from, to, content }| {
        Some(Cue { from_ms: to_ms(from)?, to_ms: to_ms(to)?, text: escape(&content) })
    };
    Some(serde_json::from_str::<File>(text).ok()?.body.into_iter().filter_map(cue).collect())
}

fn from_srt(text: &str) -> Option<Vec<Cue>> {
    let (mut cues, mut lines) = (Vec::<Cue>::new(), text.lines().peekable());
    let times = |line: &str| {
        let (from, to) = line.split_once("-->")?;
        read_stamp(from).zip(read_stamp(to.split_whitespace().next()?))
    };
    while let Some(line) = lines.next() {
        let is_counter = line.trim_start_matches('\u{feff}').trim().parse::<u64>().is_ok()
            && lines.peek().is_some_and(|next| times(next).is_some());
        if let Some((from_ms, to_ms)) = times(line) {
            cues.push(Cue { from_ms, to_ms, text: String::new() });
        } else if let Some(cue) = cues.last_mut().filter(|_| !is_counter) {
            cue.text.extend([&from_html(&without_overrides(line, "{\\")), "\n"]);
        }
    }
    (!cues.is_empty()).then_some(cues)
}

fn from_ass(text: &str) -> Option<Vec<Cue>> {
    let mut lines = text.lines().map(str::trim);
    lines.find(|line| line.eq_ignore_ascii_case("[events]"))?;
    // Where the start, the end and the text are, unless the file says otherwise.
    let (mut cues, mut places) = (Vec::new(), [1, 2, 9]);
    for (kind, fields) in lines.filter_map(|line| line.split_once(':')) {
        if kind == "Format" {
            let place =
                |name| fields.split(',').position(|it| it.trim().eq_ignore_ascii_case(name));
            places = [place("start")?, place("end")?, place("text")?];
        } else if kind == "Dialogue" {
            cues.extend(dialogue(fields, places));
        }
    }
    Some(cues)
}

fn dialogue(fields: &str, [start, end, text]: [usize; 3]) -> Option<Cue> {
    let fields = Vec::from_iter(fields.splitn(text + 1, ','));
    let text = without_overrides(fields.get(text)?, "{");
    Some(Cue {
        from_ms: read_stamp(fields.get(start)?)?,
        to_ms: read_stamp(fields.get(end)?)?,
        text: escape(&text.replace("\\N", "\n").replace("\\n", " ").replace("\\h", "\u{a0}")),
    })
}

/// Drops ASS's `{…}`, and the drawings that follow `\p1` in them.
fn without_overrides(mut rest: &str, opening: &str) -> String {
    let (mut plain, mut is_drawing) = (String::new(), false);
    while let Some((before, inside)) = rest.split_once(opening)
        && let Some((codes, after)) = inside.split_once('}')
    {
        plain += if is_drawing { "" } else { before };
        let scale = codes.rsplit('\\').find_map(|code| code.strip_prefix('p')?.parse::<u8>().ok());
        (is_drawing, rest) = (scale.map_or(is_drawing, |scale| scale > 0), after);
    }
    plain + if is_drawing { "" } else { rest }
}

/// Keeps SRT's italics, bold and underlining, and drops its fonts. All else is text.
fn from_html(line: &str) -> String {
    let mut parts = line.split('<');
    let mut marked = escape(parts.next().unwrap_or_default());
    for part in parts {
        let tag = part.split_once('>').filter(|(name, _)| name.len() < MAX_TAG_BYTES);
        match tag.map(|(name, after)| (format!("<{}>", name.to_lowercase()), after)) {
            Some((tag, after)) if KEPT_TAGS.contains(&&*tag) => marked.extend([tag, escape(after)]),
            Some((tag, after)) if tag.starts_with("<font") || tag == "</font>" => {
                marked += &escape(after)
            }
            _ => marked.extend(["&lt;", &escape(part)]),
        }
    }
    marked
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn to_ms(seconds: f64) -> Option<u64> {
    (0.0..1e9).contains(&seconds).then(|| (seconds * 1000.0).round() as u64)
}

/// Reads `1:02:03.45`, `01:02:03,450` or `02:03.450`.
fn read_stamp(text: &str) -> Option<u64> {
    let text = text.trim().replace(',', ".");
    let (larger, seconds) = text.rsplit_once(':')?;
    let (hours, minutes) = larger.split_once(':').unwrap_or(("0", larger));
    let minutes =
        u64::from(hours.parse::<u16>().ok()?) * 60 + u64::from(minutes.parse::<u16>().ok()?);
    Some(minutes * 60_000 + to_ms(seconds.parse().ok()?)?)
}

fn stamp(ms: u64) -> String {
    format!("{:02}:{:02}:{:02}.{:03}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60, ms % 1000)
}

#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(bytes: &[u8]) {
    let Ok(vtt) = to_web_vtt(bytes) else { return };
    assert!(vtt.starts_with("WEBVTT"));
    if !decode(bytes).contains("WEBVTT") {
        assert!(vtt.split("\n\n").skip(1).all(|cue| cue.matches("-->").count() == 1));
        let text = KEPT_TAGS.iter().fold(vtt, |text, tag| text.replace(tag, ""));
        assert!(!text.contains('<'), "text stays text");
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{BIG5, GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};

    use super::*;

    fn check(file: impl AsRef<[u8]>, cues: &str) {
        exercise(file.as_ref());
        assert_eq!(to_web_vtt(file.as_ref()), Ok(format!("WEBVTT\n\n{cues}\n")));
    }

    #[test]
    fn srt_keeps_its_emphasis_and_nothing_else_is_markup() {
        check(
            "2\r\n0:01:02.5-->0:01:03.75 X1:4\r\n1984\r\n\r\nis a --> year\r\n\r\n\
             1\r\n00:00:01,000 --> 00:00:02,000\r\n{\\an8}<I>a</I> <font color=red>{b}</font> <script> & 1<2",
            "00:00:01.000 --> 00:00:02.000\n<i>a</i> {b} &lt;script&gt; &amp; 1&lt;2\n\n\
             00:01:02.500 --> 00:01:03.750\n1984\nis a --&gt; year",
        );
    }

    #[test]
    fn ass_loses_its_styles_drawings_comments_and_repeats() {
        let line =
            "Dialogue: 1:00:01.50,1:00:02.00,Main,{\\pos(1,2)}Yes, you\\Nthere{\\p1}m 0 0{\\p0}!\n";
        check(
            format!(
                "[V4+ Styles]\nFormat: Name\n[Events]\nFormat: Start, End, Style, Text\n{line}{line}\
                 Comment: 0:00:00.00,0:00:01.00,Main,no\nDialogue: 0:00:00.00,0:00:01.00,Main,{{\\p1}}m 1 1"
            ),
            "01:00:01.500 --> 01:00:02.000\nYes, you\nthere!",
        );
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let lines = [
            (GBK, "我们今天晚上一起去看电影，好不好？"),
            (BIG5, "我們今天晚上一起去看電影，好不好？"),
            (SHIFT_JIS, "今夜は一緒に映画を見に行きませんか。"),
            (WINDOWS_1251, "Давай сегодня вечером посмотрим фильм."),
            (WINDOWS_1252, "Où est le cinéma ? Très près, à côté du café."),
        ];
        for (legacy, line) in lines {
            let srt = format!("1\n00:00:01,000 --> 00:00:02,000\n{line}\n");
            let cue = format!("00:00:01.000 --> 00:00:02.000\n{line}");
            check(legacy.encode(&srt).0, &cue);
            for text in [format!("\u{feff}{srt}"), srt] {
                check(&text, &cue);
                check(Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)), &cue);
                check(Vec::from_iter(text.encode_utf16().flat_map(u16::to_be_bytes)), &cue);
            }
        }
    }

    #[test]
    fn a_stray_byte_spoils_only_itself() {
        let srt = ["0:01,000 --> 0:02,000\nDéjà vu, señor".as_bytes(), b"\xeb"].concat();
        check(srt, "00:00:01.000 --> 00:00:02.000\nDéjà vu, señor\u{fffd}");
    }

    #[test]
    fn what_is_no_subtitle_file_is_refused() {
        for file in ["", "<html>Sign in</html>", r#"{"code":-404}"#] {
            assert!(to_web_vtt(file.as_bytes()).is_err(), "{file}");
        }
    }
}
