//! Our side of a connection to a server that has a stream.

use url::Url;

use super::link::{Command, Link, Message, USER_CONTROL};
use crate::media::live::amf::Amf;
use crate::media::live::fault::Fault;
use crate::media::live::flv::{Decoder, MAX_TAG_BYTES, Tag};

const BUFFER_MS: u32 = 1000;

#[derive(Clone, Copy, PartialEq)]
enum Awaited {
    Handshake,
    Connection,
    Stream,
    Media,
}

pub(in crate::media::live) struct ClientSession {
    link: Link,
    awaited: Awaited,
    app: String,
    app_url: String,
    name: String,
}

impl ClientSession {
    /// `None` unless the URL's path has an application and then a stream's name.
    pub(in crate::media::live) fn new(url: &Url) -> Option<Self> {
        let (app, name) = url.path().strip_prefix('/')?.rsplit_once('/')?;
        if app.is_empty() || name.is_empty() {
            return None;
        }
        let mut link = Link::new(MAX_TAG_BYTES);
        link.greet();
        Some(Self {
            link,
            awaited: Awaited::Handshake,
            app: app.into(),
            app_url: format!("rtmp://{}/{app}", url.authority()),
            name: url.query().map_or(name.into(), |query| format!("{name}?{query}")),
        })
    }

    fn connect(&mut self) {
        let fields = [
            ("app", self.app.as_str().into()),
            ("flashVer", "LNX 9,0,124,2".into()),
            ("tcUrl", self.app_url.as_str().into()),
            // Bit masks, which ask for whatever there is.
            ("audioCodecs", 0xfff.into()),
            ("videoCodecs", 0xff.into()),
        ];
        self.link.command(0, &["connect".into(), 1.into(), Amf::object(fields)]);
        self.awaited = Awaited::Connection;
    }

    fn handle(&mut self, Command { name, values, .. }: Command) -> Result<(), Fault> {
        let said = |field| values.get(1).and_then(|it| it.field(field)?.text()).unwrap_or("");
        if name == "_error" || said("level") == "error" {
            // Its description may repeat the stream's name, which may be a key.
            let code = said("code");
            let is_plain = code.len() <= 64
                && code.starts_with("Net")
                && code.chars().all(|it| it.is_ascii_alphabetic() || it == '.');
            return Err(Fault::Refused(if is_plain { code } else { "no reason given" }.into()));
        }
        match (name.as_str(), self.awaited, values.get(1)) {
            ("_result", Awaited::Connection, _) => {
                self.link.announce_window();
                self.link.command(0, &["createStream".into(), 2.into(), Amf::Null]);
                self.awaited = Awaited::Stream;
            }
            ("_result", Awaited::Stream, Some(Amf::Number(stream_id))) => {
                let (stream_id, name) = (*stream_id as u32, self.name.as_str().into());
                self.link.command(stream_id, &["play".into(), 3.into(), Amf::Null, name]);
                let buffer = [&[0, 3][..], &stream_id.to_be_bytes(), &BUFFER_MS.to_be_bytes()];
                self.link.control(USER_CONTROL, &buffer.concat());
                self.awaited = Awaited::Media;
            }
            _ if matches!(
                said("code"),
                "NetStream.Play.Stop" | "NetStream.Play.UnpublishNotify"
            ) =>
            {
                return Err(Fault::Ended);
            }
            _ => {}
        }
        Ok(())
    }
}

impl Decoder for ClientSession {
    fn receive(&mut self, bytes: &[u8]) {
        self.link.receive(bytes);
    }

    fn next_tag(&mut self) -> Result<Option<Tag>, Fault> {
        if self.awaited == Awaited::Handshake && self.link.shake_hands()? {
            self.connect();
        }
        while let Some(message) = self.link.next()? {
            match message {
                Message::Media(tag) => return Ok(Some(tag)),
                Message::Command(command) => self.handle(command)?,
            }
        }
        Ok(None)
    }

    fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.link.output)
    }
}
