//! Live entries, with the test in the place of the server that pulls them.

use serde_json::json;

use super::super::requests::{Batch, LookUp, Video};
use super::super::signal::{CheckIn, Position, Signal, SignalReport};
use super::{Harness, Settings, Watch, WatchConfig};

#[test]
fn a_viewer_who_comes_back_does_not_resume_an_entry_that_has_ended() {
    let config = WatchConfig { has_media: true, ..WatchConfig::new(&Settings::defaults()) };
    let mut room = Harness::new(move || Watch::new(config));
    room.set_worker(|job: LookUp| {
        let video = Video { path: job.wanted.path, title: "Live".into(), duration_ms: None };
        Ok(Ok(Batch { folder_title: None, videos: vec![video], next_path: None }))
    });
    let owner = room.join_owner();
    room.act(&owner, "SET_CONTROL", json!({ "pause_when_empty": true })).unwrap();
    let added =
        room.act(&owner, "QUEUE_ADD", json!({ "url": "rtmp://source.example/app/name" })).unwrap();
    room.act(&owner, "PLAY", json!({})).unwrap();
    let check_in = |report| CheckIn {
        entry_id: added["entry_id"].as_str().unwrap().into(),
        server: "here".into(),
        viewers: 0,
        report,
        offers_to_pull: true,
    };
    let turn = room.ask(check_in(None)).unwrap().turn.unwrap().number;

    room.disconnect(&owner);
    let missing_ms = config.live_grace_ms;
    let report =
        SignalReport { turn, next: Position::default(), missing_ms, signal: Signal::default() };
    room.ask(check_in(Some(report))).unwrap();
    let owner = room.reconnect(&owner).unwrap();
    assert_eq!(room.state(&owner)["playback"], json!({ "state": "idle" }));
}
