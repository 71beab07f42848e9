//! What is hard to get from ffmpeg, which plays the output in `tests/js/live.test.js`.

use super::Remuxer;
use super::clock::{Clock, Track};
use crate::media::live::exercise::{AUDIO_CONFIG, FRAME, KEYFRAME, SOUND, VIDEO_CONFIG, tag};
use crate::media::live::fault::Fault;
use crate::media::live::flv::{AUDIO, VIDEO};

const MIB: usize = 1 << 20;

fn feed(remuxer: &mut Remuxer, tags: &[(u32, &[u8])]) {
    for (time_ms, body) in tags {
        let kind = if body[0] == 0xaf { AUDIO } else { VIDEO };
        remuxer.push(&tag(kind, *time_ms, body), 0).unwrap();
    }
}

#[test]
fn time_goes_on_through_wraps_jumps_and_new_sources() {
    let mut clock = Clock::default();
    let start_ms = u64::from(u32::MAX - 10);
    let mut place = |source_ms| clock.place(Track::Video, source_ms) - start_ms;
    let placed = [u32::MAX - 10, 29, 20, 69, 500_000, 500_100, 495_000, 495_010].map(&mut place);
    assert_eq!(placed, [0, 40, 40, 80, 120, 220, 260, 270]);
    clock.detach();
    assert_eq!(clock.place(Track::Audio, 495_900) - start_ms, 310);
}

#[test]
fn viewers_wait_for_a_sound_header_that_comes_after_the_first_picture() {
    let mut remuxer = Remuxer::new(1000, MIB);
    feed(&mut remuxer, &[(0, VIDEO_CONFIG), (0, FRAME), (40, KEYFRAME)]);
    assert_eq!(remuxer.flv_from(None), None);
    feed(&mut remuxer, &[(50, AUDIO_CONFIG), (50, SOUND)]);
    assert_eq!(remuxer.flv_from(None).unwrap().0[4], 5, "the flags of both tracks");
    let video = remuxer.video().unwrap();
    assert_eq!(
        (video.codec.as_str(), video.width, video.height),
        ("avc1.42c00a", Some(160), Some(90))
    );
}

#[test]
fn memory_is_bounded_with_or_without_keyframes() {
    let large = |start: &[u8]| [&start[..5], &20_000_u32.to_be_bytes(), &[1; 20_000]].concat();
    for frame in [large(KEYFRAME), large(FRAME)] {
        let mut remuxer = Remuxer::new(1000, 4 * MIB);
        feed(&mut remuxer, &[(0, VIDEO_CONFIG), (0, KEYFRAME)]);
        for time_ms in 0..1000 {
            feed(&mut remuxer, &[(time_ms, &frame)]);
            assert!(remuxer.bytes() < 4 * MIB + MIB / 4, "{}", remuxer.bytes());
        }
        assert!(remuxer.backlog.has_lost(0) && remuxer.segments.playlist("").is_some());
    }
}

#[test]
fn old_batches_go_except_from_the_last_keyframe_on() {
    let mut remuxer = Remuxer::new(1000, MIB);
    feed(&mut remuxer, &[(0, VIDEO_CONFIG), (0, KEYFRAME), (1000, KEYFRAME)]);
    remuxer.backlog.seal(0);
    let (_, start) = remuxer.flv_from(None).unwrap();
    remuxer.backlog.seal(15_000);
    assert!(!remuxer.backlog.has_lost(0));
    remuxer.backlog.seal(15_001);
    assert!(remuxer.backlog.has_lost(start - 1) && !remuxer.backlog.has_lost(start));
}

#[test]
fn a_break_is_counted_when_it_leaves_the_playlist() {
    let mut remuxer = Remuxer::new(1000, MIB);
    feed(&mut remuxer, &[(0, VIDEO_CONFIG), (0, KEYFRAME), (1000, KEYFRAME)]);
    remuxer.interrupt(0);
    feed(&mut remuxer, &[(0, VIDEO_CONFIG), (0, KEYFRAME), (2600, KEYFRAME)]);
    let expected = "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:3\n#EXT-X-MEDIA-SEQUENCE:0\n\
        #EXT-X-DISCONTINUITY-SEQUENCE:0\n#EXTINF:1.000,\nh/0.ts\n#EXTINF:0.040,\nh/1.ts\n\
        #EXT-X-DISCONTINUITY\n#EXTINF:2.600,\nh/2.ts\n";
    assert_eq!(remuxer.segments.playlist("h").unwrap(), expected);
    (4..9).for_each(|second| feed(&mut remuxer, &[(second * 1000, KEYFRAME)]));
    let playlist = remuxer.segments.playlist("h").unwrap();
    assert!(
        playlist.contains("SEQUENCE:2\n#EXT-X-DISCONTINUITY-SEQUENCE:1\n#EXTINF:2.6"),
        "{playlist}"
    );
}

#[test]
fn other_codecs_are_named() {
    let cases: [(u8, &[u8], Fault); 4] = [
        (VIDEO, b"\x90hvc1", Fault::Enhanced),
        (VIDEO, b"\x1c\0", Fault::VideoCodec("HEVC")),
        (AUDIO, b"\x90Opus", Fault::Enhanced),
        (AUDIO, b"\x2f\xff", Fault::AudioCodec("MP3")),
    ];
    for (kind, body, fault) in cases {
        assert_eq!(Remuxer::new(1000, MIB).push(&tag(kind, 0, body), 0), Err(fault));
    }
}
