//! What the library promises to any kind of room.

mod backlogs;
mod desk;
mod jobs;
mod lifetimes;
mod messages;
mod options;
mod places;
mod questions;
mod setups;
mod support;
mod ticks;
mod waiting;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Harness;
use crate::room::Blueprint;
use crate::{
    Actor, Collections, Context, Permit, Reject, Reply, RoomKind, StoredEntity, Table,
    UpgradeError, Uuid,
};

crate::record! {
    struct Note {
        holder: Uuid,
        text: String,
    }
}

/// Version 1 kept its notes under `memos`.
struct Notes<const VERSION: u32>(Table<Note>);

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Action {
    /// A note without a holder is removed.
    Edit { notes: Vec<(String, Option<Uuid>)>, then_fail: bool },
}

impl<const VERSION: u32> Notes<VERSION> {
    fn new() -> Self {
        let path = if VERSION == 1 { "memos" } else { "notes" };
        Self(Table::new(path).stored().private_to(|note| note.holder))
    }
}

impl<const VERSION: u32> RoomKind for Notes<VERSION> {
    const NAME: &'static str = "notes";
    const VERSION: u32 = VERSION;
    const POLICY: &'static [Permit<Self>] = &[Permit::anyone("EDIT").critical()];
    type Action = Action;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().table(&mut self.0)
    }

    fn act(&mut self, cx: &mut Context<Self>, _: &Actor, action: Action) -> Result<Reply, Reject> {
        let Action::Edit { notes, then_fail } = action;
        for (key, holder) in notes {
            match holder {
                Some(holder) => self.0.insert(&key, Note { holder, text: key.clone() }),
                None => self.0.remove(&key),
            };
        }
        if then_fail {
            cx.emit("oops", ());
            cx.set_timer((), cx.now_ms());
            cx.journal("ink", 1, 1);
            return Err(Reject::precondition("as asked"));
        }
        cx.journal_for(Uuid::nil(), "paper", 0, 0);
        Ok(Reply::new(self.0.len()))
    }

    fn timer(&mut self, _: &mut Context<Self>, (): ()) {
        panic!("a rejected action's timer fired");
    }

    fn upgrade(from: u32, entities: &mut Vec<StoredEntity>) -> Result<(), UpgradeError> {
        for entity in entities {
            match from {
                1 => entity.collection = "notes".into(),
                2 => entity.state["text"] = format!("{}!", entity.key).into(),
                _ => return Err("this step has a bug".into()),
            }
        }
        Ok(())
    }
}

#[test]
fn stored_state_is_upgraded_once_step_by_step_and_newer_state_is_refused() {
    let mut room = Harness::new(Notes::<1>::new);
    let owner = room.join_owner();
    room.act(&owner, "EDIT", json!({ "notes": [["a", owner.user_id]], "then_fail": false }))
        .unwrap();
    assert!(
        room.restart_as(Notes::<4>::new).unwrap_err().to_string().contains("this step has a bug")
    );
    assert_eq!(room.state(&owner)["memos"]["a"]["text"], "a");

    room.restart_as(Notes::<3>::new).unwrap();
    assert!(room.restart_as(Notes::<2>::new).unwrap_err().to_string().contains("version 3"));
    room.crash();
    assert_eq!(room.state(&owner)["notes"]["a"]["text"], "a!");
    assert_eq!(room.store.rows.len(), 1, "the row under the old path is deleted");
}

#[test]
fn a_stored_field_that_the_code_does_not_know_is_refused_rather_than_dropped() {
    let mut room = Harness::new(Notes::<1>::new);
    let owner = room.join_owner();
    room.act(&owner, "EDIT", json!({ "notes": [["a", Uuid::nil()]], "then_fail": false })).unwrap();
    assert_eq!(room.full_state()["memos"]["a"]["text"], "a");
    assert_eq!(room.journal()[0]["user_id"], json!(Uuid::nil()));

    let row = room.store.rows.values_mut().next().unwrap();
    row.state = row.state.as_ref().map(|state| state.replacen('{', r#"{"colour":"red","#, 1));
    assert!(room.load().unwrap_err().to_string().contains("unknown field `colour`"));
}

#[test]
fn mistakes_in_a_declaration_are_refused_when_it_is_registered() {
    crate::record! {
        struct Shelf { it: Vec<A> } struct A { it: Vec<B> } struct B { it: Vec<C> }
        struct C { it: Vec<D> } struct D { it: Vec<E> } struct E { it: Vec<F> }
        struct F { it: Vec<G> } struct G { it: Vec<H> } struct H { it: Vec<Note> }
    }
    struct Sloppy<const MISTAKE: usize>(Table<Shelf>);

    impl<const MISTAKE: usize> RoomKind for Sloppy<MISTAKE> {
        const NAME: &'static str = "sloppy";
        const POLICY: &'static [Permit<Self>] = match MISTAKE {
            0 => &[],
            1 => &[Permit::anyone("EDIT"), Permit::owner("EDIT")],
            _ => &[Permit::anyone("Edit")],
        };
        type Action = Action;
        type Presence = ();
        type Timer = ();

        fn collections(&mut self) -> Collections<'_> {
            if MISTAKE == 3 { Collections::new().table(&mut self.0) } else { Collections::new() }
        }

        fn act(&mut self, _: &mut Context<Self>, _: &Actor, _: Action) -> Result<Reply, Reject> {
            Ok(Reply::NONE)
        }
    }

    /// Makes the table on another thread, where its being unlisted goes unnoticed.
    fn unnoticed() -> Table<Shelf> {
        std::thread::spawn(|| Table::new("shelves")).join().unwrap()
    }

    let cases = [
        (
            Blueprint::new(|| Notes::<1>(Table::new("players.notes"))),
            "paths that start with `players`",
        ),
        (
            Blueprint::new(|| Sloppy::<0>(Table::new("shelves"))),
            "`shelves` is missing from `collections`",
        ),
        (Blueprint::new(|| Sloppy::<0>(unnoticed())), "`EDIT` needs exactly one line"),
        (Blueprint::new(|| Sloppy::<1>(unnoticed())), "`EDIT` needs exactly one line"),
        (Blueprint::new(|| Sloppy::<2>(unnoticed())), "`Edit` is in `POLICY`, but no variant"),
        (Blueprint::new(|| Sloppy::<3>(Table::new("shelves"))), "nested more than 8 deep"),
    ];
    for (outcome, expected) in cases {
        let refusal = outcome.err().unwrap().to_string();
        assert!(refusal.contains(expected), "{refusal}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, failure_persistence: None, ..ProptestConfig::default() })]

    /// Against a plain map: accepted edits stay, rejected ones vanish, and each holder sees their own.
    #[test]
    fn a_table_behaves_like_a_map_with_transactions(
        steps in prop::collection::vec((prop::collection::vec(("[a-d]", prop::option::of(0..2usize)), 0..6), any::<bool>()), 1..12),
    ) {
        let mut room = Harness::new(Notes::<2>::new);
        let players = [room.join_owner(), room.join_guest()];
        let mut model = std::collections::BTreeMap::new();
        for (edits, then_fail) in steps {
            let notes: Vec<_> = edits.into_iter().map(|(key, holder)| (key, holder.map(|it| players[it].user_id))).collect();
            let outcome = room.act(&players[0], "EDIT", json!({ "notes": notes, "then_fail": then_fail }));
            model.extend(notes.into_iter().filter(|_| !then_fail));
            prop_assert_eq!(outcome.ok(), (!then_fail).then(|| json!(model.values().flatten().count())));
        }
        prop_assert!(room.events(&players[1], "oops").is_empty() && room.journal().iter().all(|line| line["asset"] == "paper"));
        room.crash();
        for player in &players {
            let own = model.iter().filter(|(_, holder)| **holder == Some(player.user_id));
            let expected: Value = own.map(|(key, holder)| (key.clone(), json!({ "holder": holder, "text": key }))).collect();
            prop_assert_eq!(&room.state(player)["notes"], &expected);
        }
    }
}
