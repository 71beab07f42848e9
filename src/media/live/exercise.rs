//! Runs all that reads a stream over any bytes, for the fuzzer and for tests.

use super::amf::{self, Amf};
use super::fault::Fault;
use super::flv::{self, Decoder, FlvReader, Tag};
use super::remux::Remuxer;
use super::rtmp::{ClientSession, ServerSession, write_chunks};

const BUFFER_BYTES: usize = 12 * 1024;
/// Of 160 by 90 pixels.
pub(super) const VIDEO_CONFIG: &[u8] = b"\x17\0\0\0\0\x01\x42\xc0\x0a\xff\xe1\0\x17\x67\x42\xc0\x0a\xda\x0a\x37\xe4\xc0\x44\0\0\x03\0\x04\0\0\x03\0\x50\x3c\x48\x9a\x01\0\x04\x68\xce\x0f\xc8";
pub(super) const KEYFRAME: &[u8] = b"\x17\x01\0\0\0\0\0\0\x03\x65\x88\x84";
pub(super) const FRAME: &[u8] = b"\x27\x01\0\0\x28\0\0\0\x02\x41\x9a";
pub(super) const AUDIO_CONFIG: &[u8] = b"\xaf\0\x12\x10";
pub(super) const SOUND: &[u8] = b"\xaf\x01\x21\x10\x04";

pub(super) fn tag(kind: u8, time_ms: u32, body: &[u8]) -> Tag {
    Tag { kind, time_ms, body: body.to_vec().into() }
}

pub(super) fn handshake() -> Vec<u8> {
    [&[3][..], &[0; 2 * 1536]].concat()
}

pub(super) fn command(values: &[Amf]) -> Vec<u8> {
    chunks(&[tag(20, 0, &amf::encode(values))])
}

pub(super) fn chunks(tags: &[Tag]) -> Vec<u8> {
    let mut out = Vec::new();
    tags.iter().for_each(|tag| write_chunks(&mut out, 4, 1, tag));
    out
}

/// What a publisher says between the handshake and its stream.
pub(super) fn publishing(app: &str, name: &str) -> Vec<u8> {
    let connect = command(&["connect".into(), 1.into(), Amf::object([("app", app.into())])]);
    let create = command(&["createStream".into(), 2.into(), Amf::Null]);
    [connect, create, command(&["publish".into(), 3.into(), Amf::Null, name.into()])].concat()
}

pub(super) fn flv_tags(tags: &[Tag]) -> Vec<u8> {
    let mut out = Vec::new();
    tags.iter().for_each(|it| flv::write_tag(&mut out, it.kind, it.time_ms.into(), &it.body));
    out
}

pub(super) fn client() -> ClientSession {
    let url = "rtmp://source.example/live/name?key".parse().expect("it is a URL");
    ClientSession::new(&url).expect("it has an application and a name")
}

/// The first byte chooses the reader, and the second how the rest is split as it arrives.
pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let metadata = amf::encode(&["onMetaData".into(), Amf::object([("videocodecid", 7.into())])]);
    let mut seeds = Vec::new();
    for start_ms in [0, 0xff_fe00, u32::MAX - 1500] {
        let mut tags =
            vec![tag(18, 0, &metadata), tag(9, 0, VIDEO_CONFIG), tag(8, 0, AUDIO_CONFIG)];
        for time_ms in [0, 1000, 2000].map(|ms| start_ms.wrapping_add(ms)) {
            let long = [SOUND, &[7; 200]].concat();
            tags.extend([
                tag(9, time_ms, KEYFRAME),
                tag(8, time_ms, &long),
                tag(9, time_ms + 40, FRAME),
            ]);
        }
        let result = |value| command(&["_result".into(), 1.into(), Amf::Null, value]);
        let controls =
            [tag(4, 0, &[0, 6, 0, 0, 0, 1]), tag(1, 0, &[0, 0, 0, 128]), tag(2, 0, &[0, 0, 0, 4])];
        let aggregate = chunks(&[tag(22, 5, &flv_tags(&tags))]);
        seeds.extend([
            [vec![0, 7], publishing("live", "key"), chunks(&controls), chunks(&tags)].concat(),
            [vec![1, 200], result(Amf::Null), result(1.into()), chunks(&controls), aggregate]
                .concat(),
            [&[2, 50][..], &flv::file_header(true, true), &flv_tags(&tags)].concat(),
        ]);
    }
    seeds
}

/// Panics if what must always hold does not. Gives the number of FLV tags that a viewer would get.
pub(crate) fn exercise(input: &[u8]) -> usize {
    let [reader, split, bytes @ ..] = input else { return 0 };
    let mut remuxer = Remuxer::new(1000, BUFFER_BYTES);
    let mut viewer = Viewer::default();
    // The second time round, it is a source that has come back.
    for now_ms in [0, 20_000] {
        let mut pieces = bytes.chunks(usize::from(*split) + 1);
        let outcome = open(*reader, &mut pieces).and_then(|mut decoder| {
            for piece in pieces.chain([&[][..]]) {
                decoder.receive(piece);
                while let Some(tag) = decoder.next_tag()? {
                    remuxer.push(&tag, now_ms)?;
                    viewer.read(&remuxer);
                    assert!(remuxer.bytes() < BUFFER_BYTES + 128 * 1024 + 64 * bytes.len());
                }
                decoder.take_output();
            }
            Ok(())
        });
        assert!(outcome.err().is_none_or(|fault| fault.to_string().len() < 200));
        remuxer.interrupt(now_ms);
        viewer.read(&remuxer);
        check_segments(&remuxer);
    }
    viewer.tags
}

fn open<'a>(
    reader: u8,
    pieces: &mut impl Iterator<Item = &'a [u8]>,
) -> Result<Box<dyn Decoder>, Fault> {
    match reader % 4 {
        1 => {
            let mut session = client();
            session.receive(&handshake());
            Ok(Box::new(session))
        }
        2 => Ok(Box::new(FlvReader::default())),
        _ => {
            let mut session = ServerSession::new();
            if reader.is_multiple_of(4) {
                session.receive(&handshake());
            }
            while session.key()?.is_none() {
                session.receive(pieces.next().ok_or(Fault::Ended)?);
            }
            session.accept();
            Ok(Box::new(session))
        }
    }
}

#[derive(Default)]
struct Viewer {
    reader: FlvReader,
    next_batch: Option<u64>,
    /// Of the latest frame of each track.
    times_ms: [Option<u32>; 2],
    tags: usize,
}

impl Viewer {
    fn read(&mut self, remuxer: &Remuxer) {
        while let Some((bytes, next_batch)) = remuxer.flv_from(self.next_batch) {
            self.next_batch = Some(next_batch);
            self.reader.receive(&bytes);
        }
        while let Some(tag) = self.reader.next_tag().expect("what we write can be read") {
            self.tags += 1;
            if tag.kind != flv::SCRIPT && tag.body[1] == 1 {
                let before = self.times_ms[usize::from(tag.kind - flv::AUDIO)].replace(tag.time_ms);
                let step_ms =
                    before.map_or(0, |before| tag.time_ms.wrapping_sub(before).cast_signed());
                assert!(step_ms >= 0, "time never goes back");
            }
        }
    }
}

fn check_segments(remuxer: &Remuxer) {
    let playlist = remuxer.segments.playlist("").unwrap_or_default();
    for name in playlist.lines().filter_map(|line| line.strip_prefix('/')?.strip_suffix(".ts")) {
        let segment = name.parse().ok().and_then(|it| remuxer.segments.segment(it));
        let segment = segment.expect("what is listed is there");
        assert!(segment.chunks(188).all(|packet| packet.len() == 188 && packet[0] == 0x47));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{Index, select};
    use proptest::test_runner::{Config, RngSeed};

    use super::{exercise, seeds};

    #[test]
    fn every_seed_plays_to_its_end_twice() {
        for seed in seeds() {
            assert!(exercise(&seed) >= 2 * 11, "{seed:?}");
        }
    }

    proptest! {
        #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn no_damage_to_a_stream_panics(
            mut input in select(seeds()),
            changes in prop::collection::vec((any::<Index>(), any::<u8>()), 1..6),
        ) {
            for (at, byte) in changes {
                *at.get_mut(&mut input) = byte;
            }
            exercise(&input);
        }
    }
}
