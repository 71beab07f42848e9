//! What ffmpeg and nginx never send. They are run in `tests/js/live.test.js`.

use super::ServerSession;
use crate::media::live::amf::Amf;
use crate::media::live::exercise::{chunks, client, command, flv_tags, handshake, publishing, tag};
use crate::media::live::fault::Fault;
use crate::media::live::flv::{Decoder, FlvReader, MAX_TAG_BYTES, Tag, file_header};

fn key_of(bytes: &[u8]) -> Result<Option<String>, Fault> {
    let mut session = ServerSession::new();
    session.receive(&[&handshake(), bytes].concat());
    session.key()
}

/// The bytes arrive one at a time.
fn tags_of(mut decoder: impl Decoder, bytes: &[u8]) -> Result<Vec<Tag>, Fault> {
    let mut tags = Vec::new();
    for byte in bytes {
        decoder.receive(&[*byte]);
        while let Some(tag) = decoder.next_tag()? {
            tags.push(tag);
        }
    }
    Ok(tags)
}

fn published(bytes: &[u8]) -> Result<Vec<Tag>, Fault> {
    let mut session = ServerSession::new();
    session.receive(&[handshake(), publishing("live", "key")].concat());
    session.key().unwrap().unwrap();
    session.accept();
    tags_of(session, bytes)
}

/// The full header of a video message, and its first chunk.
fn first_chunk(chunk_stream: u8, length: usize) -> Vec<u8> {
    let [_, a, b, c] = (length as u32).to_be_bytes();
    [&[chunk_stream, 0, 0, 0, a, b, c, 9, 1, 0, 0, 0][..], &[chunk_stream; 128]].concat()
}

#[test]
fn the_key_is_found_wherever_an_encoder_puts_it() {
    for (app, name) in [("live", "key"), ("live", "key?a=b/c"), ("live/key", ""), ("", "live/key ")]
    {
        assert_eq!(key_of(&publishing(app, name)), Ok(Some("key".into())), "{app} {name}");
    }
}

#[test]
fn a_stranger_may_send_little() {
    assert_eq!(key_of(&first_chunk(4, 8193)), Err(Fault::TooLarge(8192)));
    let chatter = command(&["releaseStream".into(), 1.into()]).repeat(2000);
    assert_eq!(key_of(&chatter), Err(Fault::Malformed("too much comes before the key")));
    assert_eq!(key_of(&command(&["play".into()])), Err(Fault::NoPlaying));
    let mut session = ServerSession::new();
    session.receive(b"GET");
    assert_eq!(session.key(), Err(Fault::NotRtmp));
}

#[test]
fn nesting_is_bounded() {
    let nested = |depth| (1..depth).fold(Amf::Null, |inner, _| Amf::object([("a", inner)]));
    assert_eq!(key_of(&command(&["connect".into(), 1.into(), nested(16)])), Ok(None));
    assert_eq!(
        key_of(&command(&["connect".into(), 1.into(), nested(17)])),
        Err(Fault::TooDeep(16))
    );
    let lists = chunks(&[tag(20, 0, &[10, 0, 0, 0, 1].repeat(10_000))]);
    assert_eq!(published(&lists), Err(Fault::TooDeep(16)));
}

#[test]
fn messages_and_chunk_streams_are_bounded() {
    assert_eq!(published(&first_chunk(4, MAX_TAG_BYTES + 1)), Err(Fault::TooLarge(MAX_TAG_BYTES)));
    let unfinished = |streams: u8, length| {
        Vec::from_iter((4..4 + streams).flat_map(|id| first_chunk(id, length)))
    };
    assert_eq!(published(&unfinished(2, MAX_TAG_BYTES)), Ok(vec![]));
    assert_eq!(
        published(&unfinished(3, MAX_TAG_BYTES)),
        Err(Fault::Malformed("too many messages are unfinished"))
    );
    assert_eq!(published(&unfinished(32, 200)), Ok(vec![]));
    assert_eq!(published(&unfinished(33, 200)), Err(Fault::TooManyChunkStreams(32)));
    let huge = [&file_header(true, true)[..], &[9, 0xff, 0xff, 0xff, 0, 0, 0, 0, 0, 0, 0]].concat();
    assert_eq!(tags_of(FlvReader::default(), &huge), Err(Fault::TooLarge(MAX_TAG_BYTES)));
}

#[test]
fn interleaved_messages_stay_apart() {
    let bytes = [first_chunk(4, 129), first_chunk(5, 129), vec![0xc5, 5, 0xc4, 4]].concat();
    assert_eq!(published(&bytes), Ok(vec![tag(9, 0, &[5; 129]), tag(9, 0, &[4; 129])]));
}

#[test]
fn short_headers_repeat_the_step_in_time() {
    let bytes =
        [chunks(&[tag(8, 100, b"a")]), b"\x84\0\0\x17b\xc4c\x44\0\0\x01\0\0\x02\x09de".to_vec()];
    let expected =
        vec![tag(8, 100, b"a"), tag(8, 123, b"b"), tag(8, 146, b"c"), tag(9, 147, b"de")];
    assert_eq!(published(&bytes.concat()), Ok(expected));
}

#[test]
fn an_extended_time_may_be_repeated_or_not() {
    let late = vec![tag(9, 0x100_0000, &[7; 200])];
    let mut bytes = chunks(&late);
    assert_eq!(published(&bytes).unwrap(), late);
    bytes.drain(16 + 128 + 1..16 + 128 + 5);
    assert_eq!(published(&bytes).unwrap(), late);
}

#[test]
fn an_aggregate_is_unpacked_at_its_own_time() {
    let aggregate = chunks(&[tag(22, 5000, &flv_tags(&[tag(9, 10, b"a"), tag(8, 30, b"b")]))]);
    let tags = tags_of(client(), &[handshake(), aggregate].concat());
    assert_eq!(tags, Ok(vec![tag(9, 5000, b"a"), tag(8, 5020, b"b")]));
}

#[test]
fn pings_and_windows_are_answered() {
    let mut session = client();
    let controls = chunks(&[tag(5, 0, &5000_u32.to_be_bytes()), tag(4, 0, &[0, 6, 1, 2, 3, 4])]);
    session.receive(&[handshake(), controls].concat());
    assert_eq!(session.next_tag(), Ok(None));
    assert!(session.take_output().ends_with(&[0, 7, 1, 2, 3, 4]));
    session.receive(&chunks(&[tag(9, 0, &[0; 2000])]));
    assert_eq!(session.take_output()[7], 3, "the type of an acknowledgement");
}

#[test]
fn a_refusal_gives_its_code_and_none_of_its_text() {
    for (code, shown) in [
        ("NetStream.Play.StreamNotFound", "NetStream.Play.StreamNotFound"),
        ("name?key", "no reason given"),
    ] {
        let status = Amf::object([
            ("level", "error".into()),
            ("code", code.into()),
            ("description", "name?key".into()),
        ]);
        let bytes =
            [handshake(), command(&["onStatus".into(), 0.into(), Amf::Null, status])].concat();
        assert_eq!(tags_of(client(), &bytes), Err(Fault::Refused(shown.into())));
    }
}
