#![no_main]

use houseroom_fuzz::plant;

const SEEDS: [&[u8]; 14] = [
    b"#EXTM3U\n#EXT-X-MEDIA:URI=\"a\"\n#EXT-X-STREAM-INF:BANDWIDTH=1\n//b.example/c?d\n",
    b"#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:4\n#EXT-X-MAP:URI=\"i.mp4\"\n#EXTINF:2.5,\na.ts\n#EXT-X-ENDLIST\n",
    br#"<MPD type="dynamic" mediaPresentationDuration="P1DT2H3.5S"><BaseURL>a/</BaseURL><Period id="1"><AdaptationSet>
        <SegmentTemplate initialization="$Bandwidth$" media="$RepresentationID$-$Number%05d$-$Time$&amp;"><SegmentTimeline><S t="3"/>
        </SegmentTimeline></SegmentTemplate><Representation id="v" bandwidth="1"><SegmentList><SegmentURL media="b"/></SegmentList>
        </Representation></AdaptationSet></Period></MPD>"#,
    b"\0\0\0\x08ftyp\0\0\0\x40moov\0\0\0\x20mvhd\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\0\0\0\x05\0\0\0\0\0\0\0\x18mvex\0\0\0\x10mehd\0\0\0\0\0\0\0\x09",
    b"\0\0\0\x2csidx\0\0\0\0\0\0\0\x01\0\0\0\x01\0\0\0\0\0\0\0\0\0\0\0\x01\0\0\x01\0\0\0\0\x05\0\0\0\0",
    b"\x1a\x45\xdf\xa3\x80\x18\x53\x80\x67\xff\x15\x49\xa9\x66\x8c\x2a\xd7\xb1\x81\x01\x44\x89\x84\x40\0\0\0",
    b"bytes 1-2/3",
    b"bytes=1-2",
    b"1\n00:00:01,000 --> 00:00:02,000\n{\\an8}<i>a</i><font b>\xce\xd2\n",
    b"[Events]\nFormat: Start, End, Text\nDialogue: 0:00:01.00,0:00:02.00,a\\N{\\p1}m{\\p0}b\n",
    br#"{"body":[{"from":1,"to":2.5,"content":"a"}]}"#,
    br#"<i><d p="1.5,4,25,255">a&amp;</d><d p="1,1,25,0">b</d></i>"#,
    br#"{"video":[{"id":1,"bandwidth":1,"codecs":"avc1.4","baseUrl":"a","SegmentBase":{"Initialization":"0-1","indexRange":"2-3"}}]}"#,
    b"https://www.bilibili.com/video/BV1xx411c7mD?p=2",
];

libfuzzer_sys::fuzz_target!(init: plant("media", SEEDS), |input: &[u8]| {
    houseroom::internals::parse_media(input);
});
