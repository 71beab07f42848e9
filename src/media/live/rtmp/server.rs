//! Our side of a connection from a publisher.

use super::link::{Command, Link, Message, USER_CONTROL};
use crate::media::live::amf::Amf;
use crate::media::live::fault::Fault;
use crate::media::live::flv::{Decoder, MAX_TAG_BYTES, Tag};

/// Until its key is accepted, a stranger may send this much in one message, and in all.
const MAX_EARLY_MESSAGE_BYTES: usize = 8 * 1024;
const MAX_EARLY_BYTES: u64 = 64 * 1024;
const STREAM_ID: u32 = 1;

/// Call `key` until it gives one, then `accept` or `refuse`, and only then ask for tags.
pub(crate) struct ServerSession {
    link: Link,
    app: String,
}

impl ServerSession {
    pub(crate) fn new() -> Self {
        Self { link: Link::new(MAX_EARLY_MESSAGE_BYTES), app: String::new() }
    }

    /// The stream key, once the client has asked to publish.
    pub(crate) fn key(&mut self) -> Result<Option<String>, Fault> {
        while let Some(message) = self.link.next()? {
            let Message::Command(Command { name, transaction, values }) = message else { continue };
            match name.as_str() {
                "connect" => {
                    let app = values.first().and_then(|it| it.field("app")?.text());
                    self.app = app.unwrap_or_default().into();
                    self.link.announce_window();
                    let server = Amf::object([("fmsVer", "FMS/3,0,1,123".into())]);
                    let status = status("status", "NetConnection.Connect.Success", "connected");
                    self.link.command(0, &["_result".into(), transaction, server, status]);
                }
                "createStream" => {
                    self.link
                        .command(0, &["_result".into(), transaction, Amf::Null, STREAM_ID.into()]);
                }
                "publish" => {
                    // People paste the whole URL into an encoder's field for the server.
                    let name = values.get(1).and_then(Amf::text).filter(|it| !it.is_empty());
                    let path = name.unwrap_or(&self.app).split('?').next().unwrap_or_default();
                    return Ok(Some(path.rsplit('/').next().unwrap_or_default().trim().into()));
                }
                "play" => {
                    self.tell("error", "NetStream.Play.Failed", &Fault::NoPlaying.to_string());
                    return Err(Fault::NoPlaying);
                }
                _ => {}
            }
        }
        if self.link.received_bytes > MAX_EARLY_BYTES {
            return Err(Fault::Malformed("too much comes before the key"));
        }
        Ok(None)
    }

    pub(crate) fn accept(&mut self) {
        self.link.reader.max_message_bytes = MAX_TAG_BYTES;
        // The stream begins.
        self.link.control(USER_CONTROL, &[0, 0, 0, 0, 0, STREAM_ID as u8]);
        self.tell("status", "NetStream.Publish.Start", "publishing");
    }

    /// Encoders show the reason, or at least log it.
    pub(crate) fn refuse(&mut self, reason: &str) {
        self.tell("error", "NetStream.Publish.Rejected", reason);
    }

    fn tell(&mut self, level: &str, code: &str, description: &str) {
        let status = status(level, code, description);
        self.link.command(STREAM_ID, &["onStatus".into(), 0.into(), Amf::Null, status]);
    }
}

fn status(level: &str, code: &str, description: &str) -> Amf {
    Amf::object([
        ("level", level.into()),
        ("code", code.into()),
        ("description", description.into()),
    ])
}

impl Decoder for ServerSession {
    fn receive(&mut self, bytes: &[u8]) {
        self.link.receive(bytes);
    }

    fn next_tag(&mut self) -> Result<Option<Tag>, Fault> {
        while let Some(message) = self.link.next()? {
            match message {
                Message::Media(tag) => return Ok(Some(tag)),
                Message::Command(Command { name, .. }) => {
                    if matches!(name.as_str(), "deleteStream" | "closeStream") {
                        return Err(Fault::Ended);
                    }
                }
            }
        }
        Ok(None)
    }

    fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.link.output)
    }
}
