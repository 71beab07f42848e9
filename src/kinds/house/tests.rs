//! The house's rules, on virtual time.

mod extensions;
mod transfers;

use std::sync::Arc;

use serde_json::{Value, json};

use super::{Catalog, House};
use crate::Code::{self, BadRequest, PermissionDenied, PreconditionFailed, StaleRevision};
use crate::Grant;
use crate::room::{Blueprint, Trigger};
use crate::testing::{Client, Harness};

const PLOT: &str = "tile_15_15";
const INCUBATOR: &str = "tile_15_0";
const MAX_ITEMS: usize = 20;

fn blank(catalog: &str) -> impl Fn() -> House + Send + Sync + use<> {
    let catalog = Arc::new(toml::from_str::<Catalog>(catalog).unwrap().checked().unwrap());
    move || House::new(Arc::clone(&catalog), MAX_ITEMS)
}

/// A house and its owner, who stands at 7,7.
struct Home {
    room: Harness,
    owner: Client,
}

impl Home {
    fn new() -> Self {
        let mut room = Harness::new(blank(Catalog::BUILT_IN));
        Self { owner: room.join_owner(), room }
    }

    fn act(&mut self, action: &str, args: Value) -> Result<Value, Code> {
        self.room.act(&self.owner, action, args).map_err(|reject| reject.code)
    }

    fn on_tile(&mut self, action: &str, tile_id: &str) -> Result<Value, Code> {
        self.act(action, json!({ "tile_id": tile_id }))
    }

    fn give(&mut self, item_id: &str) {
        let mut grant = Grant::default();
        grant.items.insert(item_id.into(), 1);
        self.room.grant(grant).unwrap();
    }

    fn place(&mut self, item_id: &str, x: i32, y: i32, rotation: u16) -> Result<Value, Code> {
        self.give(item_id);
        let placed = self.act(
            "PLACE_ITEM",
            json!({ "item_id": item_id, "grid_x": x, "grid_y": y, "rotation": rotation }),
        )?;
        Ok(placed["item_instance_id"].clone())
    }

    fn sow(&mut self, action: &str, tile_id: &str, item_id: &str) -> Result<Value, Code> {
        self.give(item_id);
        self.act(action, json!({ "tile_id": tile_id, "item_id": item_id }))
    }

    fn walk_to(&mut self, x: i32, y: i32, input_seq: u64) -> Result<Value, Code> {
        self.act("MOVE_AVATAR", json!({ "target_x": x, "target_y": y, "input_seq": input_seq }))
    }

    fn get(&mut self, pointer: &str) -> Value {
        self.room.state(&self.owner).pointer(pointer).cloned().unwrap_or_default()
    }

    fn tile(&mut self, tile_id: &str, field: &str) -> Value {
        self.get(&format!("/tile_entities/by_tile_id/{tile_id}/{field}"))
    }

    fn me(&mut self, field: &str) -> Value {
        self.get(&format!("/players/by_session_id/{}/{field}", self.owner.session_id))
    }

    fn cell(&mut self) -> Value {
        json!([self.me("pos/x"), self.me("pos/y")])
    }

    fn away_for(&mut self, ms: u64) {
        self.room.restart_after(ms);
        self.owner = self.room.join_owner();
    }
}

#[test]
fn a_new_house_has_money_plots_an_incubator_and_nothing_else() {
    for catalog in [Catalog::BUILT_IN, ""] {
        let mut room = Harness::new(blank(catalog));
        let owner = room.join_owner();
        let state = room.state(&owner);
        let tiles = state["tile_entities"]["by_tile_id"].as_object().unwrap();
        let count =
            |wanted: &str| tiles.values().filter(|tile| tile["entity_type"] == wanted).count();
        assert_eq!((count("empty"), count("incubator")), (12, 1));
        assert_eq!(
            json!([state["wallet"], state["inventory"]]),
            json!([{ "coins": 500, "gems": 10 }, { "by_item_id": {} }])
        );
    }
}

#[test]
fn a_purchase_takes_the_price_or_changes_nothing() {
    let mut home = Home::new();
    let cases = [
        ("chair_oak", 26, Err(PreconditionFailed)),
        ("chair_oak", 0, Err(BadRequest)),
        ("throne", 1, Err(PreconditionFailed)),
        ("fountain_crystal", 3, Err(PreconditionFailed)),
        ("fountain_crystal", 2, Ok(Value::Null)),
        ("chair_oak", 25, Ok(Value::Null)),
    ];
    for (item_id, quantity, expected) in cases {
        assert_eq!(
            home.act("PURCHASE", json!({ "item_id": item_id, "quantity": quantity })),
            expected,
            "{quantity} {item_id}"
        );
    }
    assert_eq!(home.get("/wallet"), json!({ "coins": 0, "gems": 0 }));
    assert_eq!(home.get("/inventory/by_item_id/chair_oak/count"), 25);
}

#[test]
fn a_mask_turns_clockwise_and_leaves_its_free_cells_free() {
    let shapes = [
        (0, ["###", "#..", "..."]),
        (90, ["##.", ".#.", ".#."]),
        (180, ["..#", "###", "..."]),
        (270, ["#..", "#..", "##."]),
    ];
    for (rotation, rows) in shapes {
        let mut home = Home::new();
        home.place("sofa_corner", 0, 0, rotation).unwrap();
        let mut mark = |x, y| if home.place("chair_oak", x, y, 0).is_ok() { '.' } else { '#' };
        assert_eq!(
            [0, 1, 2].map(|y| (0..3).map(|x| mark(x, y)).collect::<String>()),
            rows,
            "at {rotation}"
        );
    }
}

#[test]
fn an_item_stays_inside_and_off_tiles_and_other_items() {
    let mut home = Home::new();
    for (x, y, rotation) in
        [(15, 5, 0), (5, 15, 90), (-1, 5, 0), (i32::MAX, 0, 0), (14, 0, 0), (11, 15, 0)]
    {
        assert_eq!(home.place("table_oak", x, y, rotation), Err(PreconditionFailed), "{x},{y}");
    }
    let table = home.place("table_oak", 15, 5, 90).unwrap();
    home.place("chair_oak", 15, 8, 0).unwrap();
    let mut move_to = |y| {
        home.act(
            "MOVE_ITEM",
            json!({ "item_instance_id": table, "grid_x": 15, "grid_y": y, "rotation": 90 }),
        )
    };
    assert_eq!((move_to(6), move_to(7)), (Ok(Value::Null), Err(PreconditionFailed)));
    assert_eq!(
        home.place("chair_oak", 15, 6, 0),
        Err(PreconditionFailed),
        "a failed move frees nothing"
    );
    home.place("chair_oak", 15, 5, 0).unwrap();

    home.act("REMOVE_ITEM", json!({ "item_instance_id": table })).unwrap();
    assert_eq!(home.get("/inventory/by_item_id/table_oak/count"), 7);
    home.place("chair_oak", 15, 6, 0).unwrap();
}

#[test]
fn a_house_holds_a_limited_number_of_items() {
    let mut home = Home::new();
    let placed = (0..30).filter(|n| home.place("chair_oak", n % 10, 1 + n / 10, 0).is_ok());
    assert_eq!(placed.count(), MAX_ITEMS);
}

#[test]
fn an_avatar_steps_at_once_and_then_fifteen_cells_a_second() {
    let mut home = Home::new();
    home.walk_to(0, 0, 1).unwrap();
    assert_eq!(home.me("pos"), json!({ "x": 6, "y": 7, "dir": "W" }));
    home.room.advance(66);
    home.walk_to(15, 14, 2).unwrap();
    assert_eq!(home.cell(), json!([6, 7]), "a new target skips no cooldown");
    home.room.advance(1000);
    assert_eq!(home.cell(), json!([15, 13]));

    assert_eq!(home.walk_to(0, 0, 2), Ok(json!({ "dropped": true })));
    home.room.advance(5000);
    assert_eq!((home.cell(), home.me("last_input_seq")), (json!([15, 14]), json!(2)));
}

#[test]
fn an_avatar_walks_over_rugs_and_around_what_is_solid_even_if_it_is_put_there_on_the_way() {
    let mut home = Home::new();
    home.place("rug_woven", 4, 7, 0).unwrap();
    home.walk_to(1, 7, 1).unwrap();
    home.place("bed_double", 2, 6, 0).unwrap();
    let mut cells = Vec::new();
    while cells.last() != Some(&json!([1, 7])) {
        cells.push(home.cell());
        home.room.advance(67);
        assert!(cells.len() <= 10, "{cells:?}");
    }
    assert!(cells.contains(&json!([5, 7])) && !cells.contains(&json!([2, 7])), "{cells:?}");

    home.place("chair_oak", 0, 1, 0).unwrap();
    home.place("chair_oak", 1, 0, 0).unwrap();
    for (x, y) in [(0, 0), (2, 6), (15, 0), (16, 0), (-1, i32::MIN)] {
        assert_eq!(home.walk_to(x, y, 2), Err(PreconditionFailed), "{x},{y}");
    }
    assert_eq!(home.me("last_input_seq"), 1);
}

#[test]
fn a_crop_grows_by_the_clock_also_while_the_house_is_unloaded() {
    let mut home = Home::new();
    assert_eq!(home.sow("PLANT_SEED", INCUBATOR, "seed_mint"), Err(PreconditionFailed));
    assert_eq!(home.sow("PLANT_SEED", PLOT, "chair_oak"), Err(PreconditionFailed));
    home.sow("PLANT_SEED", PLOT, "seed_mint").unwrap();
    assert_eq!(home.sow("PLANT_SEED", PLOT, "seed_mint"), Err(PreconditionFailed));
    home.room.advance(20_000);
    assert_eq!(home.tile(PLOT, "state/growth_stage"), 1);
    home.away_for(39_999);
    assert_eq!(
        (home.tile(PLOT, "state/growth_stage"), home.on_tile("HARVEST", PLOT)),
        (json!(2), Err(PreconditionFailed))
    );
    home.room.advance(1);
    assert_eq!(home.tile(PLOT, "state/growth_stage"), 3);
    assert_eq!(
        home.on_tile("HARVEST", PLOT),
        Ok(json!({ "item_id": "seed_mint", "reward": { "coins": 25 } }))
    );
    assert_eq!(
        json!([
            home.get("/wallet/coins"),
            home.tile(PLOT, "entity_type"),
            home.tile(PLOT, "state")
        ]),
        json!([525, "empty", {}])
    );
    assert_eq!(home.on_tile("HARVEST", PLOT), Err(PreconditionFailed));
}

#[test]
fn watering_helps_once() {
    let mut home = Home::new();
    home.sow("PLANT_SEED", PLOT, "seed_radish").unwrap();
    assert_eq!(
        (home.on_tile("WATER", PLOT), home.on_tile("WATER", PLOT)),
        (Ok(Value::Null), Err(PreconditionFailed))
    );
    assert_eq!(home.tile(PLOT, "state/ready_at_ms"), home.room.now_ms() + 9000);
}

#[test]
fn an_egg_hatches_with_time_or_with_gems() {
    let mut home = Home::new();
    home.sow("START_HATCH", INCUBATOR, "egg_common").unwrap();
    assert_eq!(home.sow("START_HATCH", INCUBATOR, "egg_common"), Err(PreconditionFailed));
    home.away_for(119_999);
    assert_eq!(home.on_tile("CLAIM_HATCH", INCUBATOR), Err(PreconditionFailed));
    home.room.advance(1);
    assert_eq!(
        home.on_tile("SPEEDUP_HATCH", INCUBATOR),
        Err(PreconditionFailed),
        "no gems for a ready egg"
    );
    let pet = home.on_tile("CLAIM_HATCH", INCUBATOR).unwrap();
    assert_eq!(
        home.get(&format!("/pets/by_pet_id/{}/species", pet["pet_id"].as_str().unwrap())),
        pet["species"]
    );

    home.sow("START_HATCH", INCUBATOR, "egg_common").unwrap();
    home.on_tile("SPEEDUP_HATCH", INCUBATOR).unwrap();
    home.on_tile("CLAIM_HATCH", INCUBATOR).unwrap();
    assert_eq!(home.get("/wallet/gems"), 7);
}

#[test]
fn a_crop_or_egg_that_the_catalog_dropped_goes_back_to_the_inventory() {
    let mut home = Home::new();
    home.sow("PLANT_SEED", PLOT, "seed_mint").unwrap();
    home.sow("START_HATCH", INCUBATOR, "egg_common").unwrap();
    home.room.restart_as(blank("")).unwrap();
    home.away_for(120_000);
    home.on_tile("HARVEST", PLOT).unwrap();
    home.on_tile("CLAIM_HATCH", INCUBATOR).unwrap();
    let inventory = home.get("/inventory/by_item_id");
    assert_eq!(
        json!([inventory["seed_mint"]["count"], inventory["egg_common"]["count"]]),
        json!([1, 1])
    );
}

#[test]
fn emotes_and_effects_expire() {
    let mut home = Home::new();
    home.act("EMOTE", json!({ "emote_id": "wave" })).unwrap();
    assert_eq!(home.get("/transient_effects/by_effect_id").as_object().unwrap().len(), 1);
    home.room.advance(2999);
    assert_eq!(
        (home.me("emote_state/emote_id"), home.get("/transient_effects/by_effect_id")),
        (json!("wave"), json!({}))
    );
    home.room.advance(1);
    assert_eq!(home.me("emote_state"), Value::Null);
}

#[test]
fn each_policy_lets_guests_do_exactly_this_much() {
    let actions = Blueprint::new(blank("")).unwrap();
    let always = "MOVE_AVATAR EMOTE SET_AVATAR CHAT";
    let cases = [
        (
            json!({ "guests_may_water": true, "guests_may_plant": true, "guests_may_harvest": true }),
            "",
        ),
        (json!({ "guest_profile": "interactive" }), " INTERACT"),
        (json!({ "guest_profile": "interactive", "guests_may_water": true }), " INTERACT WATER"),
        (
            json!({ "guest_profile": "interactive", "guests_may_plant": true, "guests_may_harvest": true }),
            " INTERACT PLANT_SEED HARVEST",
        ),
    ];
    for (policy, more) in cases {
        let mut home = Home::new();
        home.act("SET_POLICY", policy).unwrap();
        let guest = home.room.join_guest();
        let permitted = actions.action_names().filter(|action| {
            home.room
                .act(&guest, action, json!({}))
                .err()
                .is_none_or(|reject| reject.code != PermissionDenied)
        });
        assert_eq!(permitted.collect::<Vec<_>>().join(" "), format!("{always}{more}"));
    }
}

#[test]
fn a_helping_guest_uses_the_owners_seeds_and_earns_for_the_owner() {
    let mut home = Home::new();
    home.act("SET_POLICY", json!({ "guest_profile": "interactive", "guests_may_plant": true, "guests_may_harvest": true })).unwrap();
    home.give("seed_radish");
    let guest = home.room.join_guest();
    home.room
        .act(&guest, "PLANT_SEED", json!({ "tile_id": PLOT, "item_id": "seed_radish" }))
        .unwrap();
    home.room.advance(10_000);
    home.room.act(&guest, "HARVEST", json!({ "tile_id": PLOT })).unwrap();
    assert_eq!(
        (home.get("/wallet/coins"), home.get("/inventory/by_item_id")),
        (json!(509), json!({}))
    );
}

#[test]
fn the_owner_decides_who_may_visit() {
    let mut home = Home::new();
    let (friend, stranger) = (home.room.join_guest(), home.room.join_guest());
    home.act("SET_POLICY", json!({ "visitors": "invited", "invite": [friend.user_id] })).unwrap();
    assert!(home.room.dismissal(&friend).is_none() && home.room.dismissal(&stranger).is_some());
    assert_eq!(home.room.join(stranger.user_id).unwrap_err().code, PermissionDenied);

    home.act("KICK", json!({ "user_id": friend.user_id })).unwrap();
    assert!(home.room.dismissal(&friend).is_some() && home.room.join(friend.user_id).is_ok());
    home.act("KICK", json!({ "user_id": friend.user_id, "ban": true })).unwrap();
    home.act("SET_POLICY", json!({ "visitors": "anyone" })).unwrap();
    home.away_for(0);
    assert!(home.room.join(friend.user_id).is_err());
    home.act("SET_POLICY", json!({ "forget": [friend.user_id] })).unwrap();
    assert!(home.room.join(friend.user_id).is_ok());
    assert_eq!(home.act("KICK", json!({ "user_id": home.owner.user_id })), Err(PreconditionFailed));
    assert_eq!(home.act("SET_POLICY", json!({ "visitor": "nobody" })), Err(BadRequest));
}

#[test]
fn thirty_two_players_fit_and_the_owner_always_does() {
    let mut room = Harness::new(blank(""));
    let guests: Vec<_> = (0..32).map(|_| room.join_guest()).collect();
    assert_eq!(room.join(crate::Uuid::nil()).unwrap_err().code, Code::RoomFull);
    room.join_owner();
    room.disconnect(&guests[0]);
    assert!(room.join(guests[0].user_id).is_ok(), "a reload takes the seat that was held");
}

#[test]
fn an_action_is_stale_only_if_what_it_touches_has_changed() {
    let mut home = Home::new();
    let (moved, untouched, removed) =
        [1, 2, 3].map(|x| home.place("chair_oak", x, 1, 0).unwrap()).into();
    let revision = home.get("/room/revision");
    home.walk_to(0, 0, 1).unwrap();
    home.act(
        "MOVE_ITEM",
        json!({ "item_instance_id": moved, "grid_x": 1, "grid_y": 2, "rotation": 0 }),
    )
    .unwrap();
    home.act("REMOVE_ITEM", json!({ "item_instance_id": removed })).unwrap();
    for (id, expected) in
        [(&moved, Err(StaleRevision)), (&removed, Err(StaleRevision)), (&untouched, Ok(()))]
    {
        let args = json!({ "item_instance_id": id, "grid_x": 9, "grid_y": 9, "rotation": 0 });
        let request = json!({ "req_id": id, "action": "MOVE_ITEM", "args": args, "expected_revision": revision });
        assert_eq!(
            home.room.request(&home.owner, request).map(drop).map_err(|it| it.code),
            expected
        );
    }
    assert_eq!(
        home.place("chair_oak", 1, 2, 0),
        Err(PreconditionFailed),
        "the stale move was undone on the grid too"
    );
}

#[test]
fn a_steady_stream_of_debounced_actions_is_saved_once_every_two_seconds() {
    let mut home = Home::new();
    let chair = home.place("chair_oak", 1, 1, 0).unwrap();
    home.room.triggers.clear();
    for step in 0..100 {
        home.act(
            "MOVE_ITEM",
            json!({ "item_instance_id": chair, "grid_x": step % 9, "grid_y": 2, "rotation": 0 }),
        )
        .unwrap();
        home.room.advance(100);
    }
    assert_eq!(home.room.triggers, [Trigger::Debounce; 5]);
}
