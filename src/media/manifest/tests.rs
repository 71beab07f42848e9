//! What ffmpeg's own manifests do not have. Those are played in `tests/js/media-proxy.test.js`.

use std::time::{Duration, SystemTime};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use url::Url;

use super::Manifest;
use crate::media::{Format, Trail, exercise_parsers};

const MASTER: &str = r#"#EXTM3U
# made for https://cdn.example/?key=secret
#EXT-X-SESSION-KEY:METHOD=SAMPLE-AES,URI="skd://licence"
#EXT-X-CONTENT-STEERING:SERVER-URI="/steer?key=secret"
#EXT-X-FUTURE:SOMETHING="new",OTHER=1
#EXT-X-PREFETCH:next.ts?key=secret
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",URI="sound?key=secret",NAME="English"
#EXT-X-IMAGE-STREAM-INF:BANDWIDTH=1,URI="//pictures.example/tiles?key=secret"
#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO="a"
../main.m3u8?key=secret
"#;

const MPD: &str = r#"<?xml version="1.0"?><?xml-stylesheet href="secret"?>
<MPD xmlns:xlink="http://www.w3.org/1999/xlink" mediaPresentationDuration="P1DT1H1M1.5S">
  <BaseURL>https://one.example/secret/</BaseURL><BaseURL>https://two.example/secret/</BaseURL>
  <Location>https://one.example/secret.mpd</Location>
  <EssentialProperty><up:UrlQueryInfo queryString="key=secret"/></EssentialProperty>
  <Period xlink:href="https://ads.example/secret"/>
  <Period><BaseURL>period/</BaseURL>
    <AdaptationSet>
      <SegmentTemplate startNumber="7" media="$RepresentationID$/$Number%03d$.m4s?key=secret&amp;a=$$"/>
      <Representation id="v/1" bandwidth="5"><BaseURL>high/</BaseURL></Representation>
    </AdaptationSet>
    <AdaptationSet><Representation id="a"><BaseURL>a.m4a?key=secret&amp;b</BaseURL></Representation></AdaptationSet>
  </Period>
</MPD>"#;

fn rewrite(format: Format, text: &str, at_seconds: u64) -> Manifest {
    let base = Url::parse("https://cdn.example/films/1/top?key=secret").ok();
    let now = SystemTime::UNIX_EPOCH + Duration::from_secs(at_seconds);
    let manifest = Manifest::rewrite(format, text.as_bytes(), base, "top", now).unwrap();
    assert!(!text_of(&manifest).contains("secret"), "{}", text_of(&manifest));
    manifest
}

fn text_of(manifest: &Manifest) -> &str {
    str::from_utf8(&manifest.text).unwrap()
}

fn urls(manifest: &Manifest, relative: &str) -> Option<Vec<String>> {
    Some(manifest.follow(&Trail::parse(relative).ok()?.steps()[1..])?.0.urls)
}

#[test]
fn a_master_playlist_hides_every_link_and_keeps_unknown_tags() {
    let manifest = rewrite(Format::Hls, MASTER, 0);
    assert!(
        text_of(&manifest)
            .contains("URI=\"skd://licence\"\n#EXT-X-FUTURE:SOMETHING=\"new\",OTHER=1\n")
    );
    assert!(text_of(&manifest).contains("URI=\"top/t0.m3u8\",NAME=\"English\""));
    let links = manifest.children.iter().flat_map(|child| urls(&manifest, child).unwrap());
    let expected =
        ["cdn.example/films/1/sound", "pictures.example/tiles", "cdn.example/films/main.m3u8"];
    assert_eq!(Vec::from_iter(links), expected.map(|it| format!("https://{it}?key=secret")));
    assert_eq!(manifest.first_variant.as_deref(), Some("top/t2.m3u8"));
}

#[test]
fn a_dropped_live_link_works_for_a_minute() {
    let window = |first: u64, at| {
        let text = format!(
            "#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:{first}\n#EXT-X-PART:URI=\"{first}.part\"\n#EXTINF:2,\n{first}.ts"
        );
        rewrite(Format::Hls, &text, at)
    };
    let first = window(5, 0);
    let second = window(6, 59).following(Some(&first));
    let third = window(7, 61).following(Some(&second));
    for child in &first.children {
        assert_eq!(urls(&second, child), urls(&first, child));
        assert_eq!(urls(&third, child), None);
    }
    assert_eq!(urls(&third, "top/s6.ts").unwrap(), ["https://cdn.example/films/1/6.ts"]);
}

#[test]
fn nested_bases_and_templates_come_to_the_upstream_urls() {
    let manifest = rewrite(Format::Dash, MPD, 0);
    let on_both =
        |path| ["one", "two"].map(|host| format!("https://{host}.example/secret/period/{path}"));
    let [segment, file] = &manifest.children[..] else { panic!("{:?}", manifest.children) };
    assert_eq!(urls(&manifest, segment).unwrap(), on_both("high/v/1/007.m4s?key=secret&a=$"));
    assert_eq!(urls(&manifest, file).unwrap(), on_both("a.m4a?key=secret&b"));
    assert_eq!(manifest.duration_ms, Some(90_061_500));
    for steered in ["t1-x", "t1-..", "t1", "t2-7", "track"] {
        assert_eq!(urls(&manifest, &segment.replace("t1-7", steered)), None, "{steered}");
    }
}

#[test]
fn a_template_cannot_swell_into_a_huge_link() {
    let manifest = rewrite(Format::Dash, &MPD.replace("v/1", &"v".repeat(20_000)), 0);
    assert_eq!(urls(&manifest, &manifest.children[0]), None);
}

#[test]
fn a_live_mpd_has_our_clock_and_no_duration() {
    let live = MPD
        .replace("<MPD ", "<MPD type=\"dynamic\" ")
        .replace("<Location>", "<UTCTiming value=\"secret\"/><Location>");
    let manifest = rewrite(Format::Dash, &live, 60);
    assert!(text_of(&manifest).contains("value=\"1970-01-01T00:01:00.000Z\""));
    assert_eq!((manifest.is_live, manifest.duration_ms), (true, None));
}

#[test]
fn what_cannot_be_rewritten_is_refused() {
    let deep = format!("<MPD>{}", "<Period>".repeat(100_000));
    let swollen = format!(
        "<MPD><BaseURL>{}/</BaseURL>{}</MPD>",
        "a".repeat(10_000),
        "<Representation/>".repeat(3000)
    );
    let cases = [
        (Format::Hls, "<html>", "#EXTM3U"),
        (Format::Hls, "#EXTM3U\n#EXT-X-DEFINE:NAME=\"a\",VALUE=\"b\"", "variables"),
        (Format::Dash, &deep, "too deeply"),
        (Format::Dash, &swollen, "too many links"),
        (Format::Dash, &swollen.replace("aa", "aaaa"), "too long"),
        (Format::Dash, "<!DOCTYPE a [<!ENTITY b \"c\">]><MPD>&b;</MPD>", "XML"),
    ];
    for (format, text, cause) in cases {
        let base = Url::parse("https://cdn.example/").ok();
        let error =
            Manifest::rewrite(format, text.as_bytes(), base, "top", SystemTime::UNIX_EPOCH).err();
        assert!(error.is_some_and(|it| it.to_string().contains(cause)), "{cause}");
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_damage_makes_a_parser_panic(
        sample in prop::sample::select(vec![MASTER.as_bytes(), MPD.as_bytes(), b"\0\0\0\x28moov\0\0\0\x20mvhd\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\0\0\0\x05\0\0\0\0", b"\x18\x53\x80\x67\xff\x15\x49\xa9\x66\x87\x44\x89\x84\x40\0\0\0"]),
        damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 0..4),
    ) {
        let mut bytes = sample.to_vec();
        damage.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        exercise_parsers(&bytes);
    }
}
