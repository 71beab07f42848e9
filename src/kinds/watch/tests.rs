//! The watch room's rules, on virtual time.

mod live;

use serde_json::{Value, json};

use super::{Watch, WatchConfig};
use crate::Code::{self, BadRequest, PermissionDenied, PreconditionFailed};
use crate::settings::Settings;
use crate::testing::{Client, Harness};

struct Party {
    room: Harness,
    owner: Client,
    guest: Client,
}

impl Party {
    fn new() -> Self {
        let config = WatchConfig::new(&Settings::defaults());
        let mut room = Harness::new(move || Watch::new(config));
        Self { owner: room.join_owner(), guest: room.join_guest(), room }
    }

    /// Playing a minute-long video from its start.
    fn playing() -> Self {
        let mut party = Self::new();
        party.add("A", Some(60_000));
        party.control("PLAY");
        party
    }

    fn act(&mut self, action: &str, args: Value) -> Result<Value, Code> {
        self.room.act(&self.owner, action, args).map_err(|reject| reject.code)
    }

    fn guest_acts(&mut self, action: &str, args: Value) -> Result<(), Code> {
        self.room.act(&self.guest, action, args).map(drop).map_err(|reject| reject.code)
    }

    fn control(&mut self, action: &str) {
        self.act(action, json!({})).unwrap();
    }

    fn add(&mut self, title: &str, duration_ms: Option<u64>) -> Value {
        let entry = json!({ "url": "https://videos.example/v", "title": title, "duration_ms": duration_ms });
        self.act("QUEUE_ADD", entry).unwrap()["entry_id"].take()
    }

    fn seek(&mut self, progress_ms: i64, play: bool) {
        self.act("SEEK", json!({ "progress_ms": progress_ms, "play": play })).unwrap();
    }

    fn ad(&mut self, active: bool) {
        self.guest_acts("AD_REPORT", json!({ "active": active })).unwrap();
    }

    fn state(&mut self) -> Value {
        self.room.state(&self.owner)
    }

    /// The state and the position after `ms` more, worked out as a client would.
    fn after(&mut self, ms: u64) -> (String, u64) {
        self.room.advance(ms);
        let state = self.state();
        let (playback, now_ms) =
            (&state["playback"], state["room"]["server_time_ms"].as_u64().unwrap());
        let position_ms = match (
            playback["playing_since_ms"].as_u64(),
            playback["paused_progress_ms"].as_u64(),
        ) {
            (Some(since_ms), None) => now_ms - since_ms,
            (None, paused_ms) => paused_ms.unwrap_or(0),
            _ => panic!("both playing and paused: {playback}"),
        };
        (playback["state"].as_str().unwrap().into(), position_ms)
    }

    #[track_caller]
    fn expect(&mut self, after_ms: u64, state: &str, position_ms: u64) {
        assert_eq!(self.after(after_ms), (state.into(), position_ms));
    }

    /// The current entry first.
    fn titles(&mut self) -> String {
        let state = self.state();
        let mut entries: Vec<_> =
            state["queue"]["by_entry_id"].as_object().unwrap().values().collect();
        entries.sort_by_key(|entry| (entry["status"] != "current", entry["position"].as_u64()));
        entries.iter().map(|entry| entry["title"].as_str().unwrap()).collect()
    }

    fn rejoin(&mut self) {
        self.owner = self.room.join_owner();
        self.guest = self.room.join(self.guest.user_id).unwrap();
    }
}

#[test]
fn playing_twice_or_pausing_twice_leaves_the_position_alone() {
    let mut party = Party::playing();
    party.expect(5000, "playing", 5000);
    party.control("PLAY");
    party.expect(1000, "playing", 6000);
    party.control("PAUSE");
    party.expect(9000, "paused", 6000);
    party.control("PAUSE");
    party.control("PLAY");
    party.expect(500, "playing", 6500);
}

#[test]
fn a_seek_is_clamped_and_plays_only_if_asked() {
    let mut party = Party::playing();
    party.seek(30_000, false);
    party.expect(1000, "paused", 30_000);
    party.seek(-5, true);
    party.expect(1000, "playing", 1000);
    party.seek(10_000, true);
    party.expect(1000, "playing", 11_000);
    party.seek(i64::MAX, false);
    party.expect(0, "paused", 60_000);
}

#[test]
fn an_unknown_duration_is_unbounded_until_it_is_reported() {
    let mut party = Party::new();
    party.add("A", None);
    party.seek(7_200_000, true);
    party.expect(1000, "playing", 7_201_000);
    party.control("PAUSE");
    assert_eq!(party.act("SEEK", json!({ "progress_ms": 1e18, "play": true })), Err(BadRequest));
    assert_eq!(
        party.guest_acts("REPORT_DURATION", json!({ "duration_ms": 1 })),
        Err(PermissionDenied)
    );
    party.room.leave(&party.owner);
    party.guest_acts("REPORT_DURATION", json!({ "duration_ms": 90_000.4 })).unwrap();
    party.expect(0, "paused", 90_000);
    assert_eq!(
        party.guest_acts("REPORT_DURATION", json!({ "duration_ms": 1 })),
        Err(PermissionDenied)
    );
}

#[test]
fn a_repeated_control_changes_nothing_even_after_a_crash() {
    let mut party = Party::playing();
    let controls = [
        ("SEEK", json!({ "progress_ms": 9000, "play": true })),
        ("PAUSE", json!({})),
        ("PLAY", json!({})),
    ];
    let requests =
        controls.map(|(action, args)| json!({ "req_id": action, "action": action, "args": args }));
    for request in &requests {
        party.room.request(&party.owner, request.clone()).unwrap();
        party.room.advance(1000);
    }
    party.room.crash();
    party.rejoin();
    for request in requests.iter().rev() {
        party.room.request(&party.owner, request.clone()).unwrap();
        party.expect(0, "playing", 11_000);
    }
}

#[test]
fn a_clock_that_steps_back_does_not_move_the_position() {
    let mut party = Party::playing();
    party.room.advance(5000);
    party.room.set_clock(party.room.now_ms() - 3_600_000);
    party.expect(1000, "playing", 6000);
    party.seek(20_000, true);
    party.room.restart_after(0);
    party.rejoin();
    party.expect(1000, "playing", 21_000);
}

#[test]
fn starting_ends_when_all_are_ready_or_time_is_up() {
    let mut party = Party::new();
    assert_eq!(party.act("PLAY", json!({})), Err(PreconditionFailed));
    let [first, ..] = ["A", "B", "C"].map(|title| party.add(title, None));
    party.control("READY");
    party.expect(3000, "starting", 0);
    party.guest_acts("READY", json!({ "entry_id": first })).unwrap();
    party.expect(500, "playing", 500);

    party.control("NEXT");
    assert_eq!(party.guest_acts("READY", json!({ "entry_id": first })), Err(PreconditionFailed));
    party.expect(9999, "starting", 0);
    party.expect(501, "playing", 500);

    party.control("NEXT");
    party.control("READY");
    party.room.disconnect(&party.guest);
    party.expect(0, "playing", 0);
}

#[test]
fn the_queue_keeps_its_order_through_edits_and_a_restart() {
    let mut party = Party::new();
    let [a, b, _, d] = ["A", "B", "C", "D"].map(|title| party.add(title, None));
    party.act("QUEUE_MOVE", json!({ "entry_id": d, "index": 0 })).unwrap();
    party.act("QUEUE_MOVE", json!({ "entry_id": b, "index": 99 })).unwrap();
    party.room.crash();
    party.rejoin();
    assert_eq!(party.titles(), "ADCB");
    party.act("NEXT", json!({ "entry_id": a })).unwrap();
    assert_eq!(
        party.act("NEXT", json!({ "entry_id": a })),
        Err(PreconditionFailed),
        "two presses skip one"
    );
    party.act("QUEUE_REMOVE", json!({ "entry_id": d })).unwrap();
    party.act("REPLACE", json!({ "url": "http://videos.example/e", "title": "E" })).unwrap();
    assert_eq!(party.titles(), "EB");
    party.expect(0, "starting", 0);
    for url in [
        "javascript:alert(1)",
        "file:///etc/passwd",
        "https://",
        "http:videos.example",
        " https://videos.example",
    ] {
        assert_eq!(
            party.act("QUEUE_ADD", json!({ "url": url, "title": "F" })),
            Err(BadRequest),
            "{url}"
        );
    }
}

#[test]
fn a_watched_room_advances_once_and_ends_in_a_stored_idle_state() {
    let mut party = Party::playing();
    party.add("B", Some(1000));
    party.expect(59_999, "playing", 59_999);
    party.expect(1, "starting", 0);
    party.room.crash();
    party.rejoin();
    assert_eq!(party.titles(), "B");
    party.expect(11_000, "idle", 0);
    party.room.crash();
    party.rejoin();
    party.room.triggers.clear();
    party.expect(600_000, "idle", 0);
    assert_eq!((party.titles(), party.room.triggers.len()), (String::new(), 0));
}

#[test]
fn a_room_without_viewers_does_no_work() {
    let mut party = Party::playing();
    party.add("B", Some(1000));
    party.add("C", Some(1000));
    party.room.leave(&party.owner);
    party.room.leave(&party.guest);
    let revision = party.state()["room"]["revision"].take();
    party.room.advance(3_600_000);
    assert_eq!(
        (party.state()["room"]["revision"].take(), party.room.room.idle_for_ms()),
        (revision, None)
    );
    party.rejoin();
    assert_eq!(party.titles(), "BC");
    party.expect(9999, "starting", 0);
}

#[test]
fn the_mode_and_the_operators_decide_who_controls() {
    let mut party = Party::playing();
    let guest_id = party.guest.user_id;
    let cases = [
        (json!({ "ad_sync_mode": "off" }), Err(PermissionDenied)),
        (json!({ "add_operators": [guest_id] }), Ok(())),
        (json!({ "control_mode": "owner_only" }), Err(PermissionDenied)),
        (json!({ "control_mode": "any", "remove_operators": [guest_id] }), Ok(())),
        (json!({ "control_mode": "operators" }), Err(PermissionDenied)),
        (json!({ "controller_id": guest_id }), Ok(())),
        (json!({ "control_mode": "owner_only" }), Err(PermissionDenied)),
    ];
    for (change, expected) in cases {
        party.act("SET_CONTROL", change.clone()).unwrap();
        assert_eq!(party.guest_acts("PAUSE", json!({})), expected, "after {change}");
        assert_eq!(
            party.guest_acts("SET_CONTROL", json!({ "add_operators": [guest_id] })),
            Err(PermissionDenied)
        );
    }
    party.act("KICK", json!({ "user_id": guest_id, "ban": true })).unwrap();
    assert!(party.room.dismissal(&party.guest).is_some() && party.room.join(guest_id).is_err());
}

#[test]
fn the_baton_is_handed_on_and_returns_when_its_holder_is_gone() {
    let mut party = Party::new();
    let third = party.room.join_guest();
    let holder = |party: &mut Party| party.state()["control"]["controller_id"].take();
    party.act("SET_CONTROL", json!({ "controller_id": party.guest.user_id })).unwrap();
    party.guest_acts("SET_CONTROL", json!({ "controller_id": third.user_id })).unwrap();
    party.room.disconnect(&third);
    party.room.advance(14_999);
    assert_eq!(holder(&mut party), json!(third.user_id), "a short drop is not leaving");
    party.room.advance(1);
    assert_eq!(holder(&mut party), json!(party.owner.user_id));
    assert_eq!(
        party.act("SET_CONTROL", json!({ "controller_id": third.user_id })),
        Err(PreconditionFailed)
    );

    party.act("SET_CONTROL", json!({ "controller_id": party.guest.user_id })).unwrap();
    party.room.crash();
    party.rejoin();
    assert_eq!(holder(&mut party), json!(party.guest.user_id), "nor is a restart");
    party.room.leave(&party.guest);
    assert_eq!(holder(&mut party), json!(party.owner.user_id));
}

#[test]
fn an_ad_pauses_and_resumes_after_its_debounce_and_the_grace() {
    let mut party = Party::playing();
    party.ad(true);
    party.expect(999, "playing", 999);
    party.expect(3001, "paused", 1000);
    party.ad(false);
    party.expect(1199, "paused", 1000);
    party.expect(501, "playing", 1500);
}

#[test]
fn flickering_reports_change_nothing() {
    let mut party = Party::playing();
    party.ad(true);
    party.room.advance(699);
    party.ad(false);
    party.expect(2301, "playing", 3000);

    party.ad(true);
    party.room.advance(2000);
    party.ad(false);
    party.room.advance(899);
    party.ad(true);
    party.expect(5000, "paused", 4000);
}

#[test]
fn a_gap_between_two_ads_that_is_shorter_than_the_grace_does_not_resume() {
    let mut party = Party::playing();
    party.ad(true);
    party.room.advance(2000);
    party.ad(false);
    party.room.advance(499);
    party.act("AD_REPORT", json!({ "active": true })).unwrap();
    party.expect(5000, "paused", 1000);
}

#[test]
fn an_ad_that_is_no_longer_reported_expires_even_across_a_restart() {
    let mut party = Party::playing();
    party.ad(true);
    party.room.advance(5000);
    party.ad(true);
    party.room.restart_after(0);
    party.rejoin();
    party.expect(8300, "paused", 1000);
    party.expect(1, "playing", 1000);
}

#[test]
fn the_end_of_an_ad_never_resumes_what_a_person_paused() {
    let pauses: [fn(&mut Party); 2] =
        [|party| party.control("PAUSE"), |party| party.seek(1000, false)];
    for (pause, pauses_after_ms) in pauses.into_iter().flat_map(|pause| [(pause, 0), (pause, 2000)])
    {
        let mut party = Party::playing();
        party.ad(true);
        party.room.advance(pauses_after_ms);
        pause(&mut party);
        party.room.advance(2000);
        party.ad(false);
        assert_eq!(party.after(20_000).0, "paused");
    }
}

#[test]
fn an_entry_that_starts_during_an_ad_waits_for_it_unless_ad_sync_is_off() {
    let mut party = Party::new();
    party.ad(true);
    party.room.advance(2000);
    party.add("A", None);
    party.control("READY");
    party.guest_acts("READY", json!({})).unwrap();
    party.expect(1000, "paused", 0);
    party.act("SET_CONTROL", json!({ "ad_sync_mode": "off" })).unwrap();
    party.ad(true);
    party.expect(5000, "playing", 5000);
}

#[test]
fn an_entry_that_nobody_can_play_is_skipped_with_the_reason() {
    let mut party = Party::new();
    let (dead, next) = (party.add("dead", None), party.add("next", None));
    let report = json!({ "entry_id": dead, "reason": "not found" });
    party.guest_acts("REPORT_FAILURE", report.clone()).unwrap();
    party.room.advance(1);
    assert_eq!(party.state()["playback"]["entry_id"], dead, "one viewer cannot skip it alone");

    party.act("REPORT_FAILURE", report.clone()).unwrap();
    party.room.advance(100);
    assert_eq!(party.state()["playback"]["entry_id"], next);
    let skipped = json!({ "entry_id": dead, "title": "dead", "reason": "not found" });
    assert_eq!(party.room.events(&party.guest, "skipped"), [skipped]);
    assert_eq!(party.act("REPORT_FAILURE", report), Err(PreconditionFailed));
}

#[test]
fn an_end_counts_only_without_a_duration() {
    let mut party = Party::new();
    let (unknown, timed) = (party.add("unknown", None), party.add("timed", Some(60_000)));
    for entry_id in [unknown, timed.clone()] {
        party.act("REPORT_END", json!({ "entry_id": entry_id })).unwrap();
        party.guest_acts("REPORT_END", json!({ "entry_id": entry_id })).unwrap();
        party.room.advance(100);
        assert_eq!(party.state()["playback"]["entry_id"], timed);
    }
    assert!(party.room.events(&party.guest, "skipped").is_empty());
}

#[test]
fn control_passes_on_if_the_room_is_set_to() {
    for (pass_control, outcome) in [(true, Ok(())), (false, Err(PermissionDenied))] {
        let mut party = Party::playing();
        party.act("SET_CONTROL", json!({ "pass_control": pass_control })).unwrap();
        party.room.leave(&party.owner);
        assert_eq!(party.guest_acts("PAUSE", json!({})), outcome);
    }
}

#[test]
fn an_empty_room_pauses_if_it_is_set_to() {
    let mut party = Party::playing();
    party.act("SET_CONTROL", json!({ "pause_when_empty": true })).unwrap();
    party.room.advance(5000);
    party.room.leave(&party.guest);
    party.room.disconnect(&party.owner);
    party.room.advance(2000);
    party.owner = party.room.reconnect(&party.owner).unwrap();
    assert_eq!(party.after(1000), ("playing".into(), 6000));

    party.room.leave(&party.owner);
    party.room.advance(600_000);
    party.owner = party.room.join_owner();
    assert_eq!(party.after(1000), ("paused".into(), 6000));
}
