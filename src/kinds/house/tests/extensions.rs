//! A house with an extension.

use serde::Deserialize;
use serde_json::json;

use crate::house::{Credit, Extension, Goods, House, Timer};
use crate::testing::Harness;
use crate::{
    Actor, Code, Collections, Context, Permit, Reject, Reply, Setup, Single, StoredEntity,
    UpgradeError,
};

const BAKING_MS: u64 = 5000;

crate::record! {
    #[derive(Default)]
    struct Oven {
        ready_ms: Option<u64>,
        loaves: u64,
        visitors: u64,
    }
}

/// From version 2 on, it counts half loaves.
struct Bakery<const VERSION: u32> {
    oven: Single<Oven>,
    also: fn(Setup<House<Self>>) -> Setup<House<Self>>,
}

#[derive(Deserialize)]
struct Bake {
    coins: u64,
}

impl<const VERSION: u32> Extension for Bakery<VERSION> {
    const VERSION: u32 = VERSION;
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.oven)
    }

    fn setup(&self, setup: Setup<House<Self>>) -> Setup<House<Self>> {
        let permit = Permit::owner("BAKE").critical();
        (self.also)(setup).action(permit, |house, cx, _, Bake { coins }| {
            house.take(cx, &Goods::coins(coins))?;
            if house.extension.oven.ready_ms.replace(cx.now_ms() + BAKING_MS).is_some() {
                return Err(Reject::precondition("the oven is in use"));
            }
            cx.set_timer(Timer::new(()), cx.now_ms() + BAKING_MS);
            Ok(Reply::NONE)
        })
    }

    fn open(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>) {
        if let Some(at_ms) = house.extension.oven.ready_ms {
            cx.set_timer(Timer::new(()), at_ms);
        }
    }

    fn joined(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>, _: &Actor) {
        house.extension.oven.visitors = cx.players().count() as u64;
    }

    fn left(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>, actor: &Actor) {
        Self::joined(house, cx, actor);
    }

    fn timer(house: &mut House<Self>, cx: &mut Context<'_, House<Self>>, (): ()) {
        house.extension.oven.ready_ms = None;
        house.extension.oven.loaves += 1;
        house.add(cx, &Goods::coins(25)).unwrap();
    }

    fn upgrade(from: u32, entities: &mut Vec<StoredEntity>) -> Result<(), UpgradeError> {
        if from > 1 {
            return Err("no recipe".into());
        }
        for oven in entities.iter_mut().filter(|it| it.collection == "oven") {
            oven.state["loaves"] = (oven.state["loaves"].as_u64().unwrap() * 2).into();
        }
        Ok(())
    }
}

fn bakery<const VERSION: u32>() -> House<Bakery<VERSION>> {
    House::for_tests(Bakery { oven: Single::new("oven", Oven::default()).stored(), also: |it| it })
}

/// The coins and the loaves.
fn stock(room: &mut Harness) -> [u64; 2] {
    let state = room.full_state();
    [&state["wallet"]["coins"], &state["oven"]["loaves"]].map(|it| it.as_u64().unwrap())
}

fn bake(room: &mut Harness) {
    let owner = room.join_owner();
    room.act(&owner, "BAKE", json!({ "coins": 10 })).unwrap();
}

#[test]
fn an_added_action_has_a_permit_typed_args_and_a_rejection_that_undoes_it() {
    let mut room = Harness::new(bakery::<1>);
    bake(&mut room);
    let (owner, guest) = (room.join_owner(), room.join_guest());
    for (client, coins, code) in [
        (&guest, json!(1), Code::PermissionDenied),
        (&owner, json!("many"), Code::BadRequest),
        (&owner, json!(1), Code::PreconditionFailed),
    ] {
        assert_eq!(room.act(client, "BAKE", json!({ "coins": coins })).unwrap_err().code, code);
    }
    assert_eq!(stock(&mut room), [490, 0]);
    assert_eq!(room.journal().last().unwrap()["reason"], "BAKE");
}

#[test]
fn an_added_timer_fires_and_is_set_again_after_a_crash() {
    let mut room = Harness::new(bakery::<1>);
    bake(&mut room);
    room.advance(BAKING_MS);
    bake(&mut room);
    room.crash();
    room.advance(BAKING_MS - 1);
    assert_eq!(stock(&mut room), [505, 1]);
    room.advance(1);
    assert_eq!(stock(&mut room), [530, 2]);
}

#[test]
fn an_extension_hears_of_joins_and_leaves() {
    let mut room = Harness::new(bakery::<1>);
    let (_, guest) = (room.join_owner(), room.join_guest());
    assert_eq!(room.full_state()["oven"]["visitors"], 2);
    room.leave(&guest);
    assert_eq!(room.full_state()["oven"]["visitors"], 1);
}

#[test]
fn a_stored_plain_house_opens_under_any_version_of_an_extension() {
    for version in [1, 2] {
        let mut room = Harness::new(|| House::for_tests(()));
        let owner = room.join_owner();
        room.act(&owner, "PURCHASE", json!({ "item_id": "chair_oak", "quantity": 1 })).unwrap();
        let before = room.full_state();
        if version == 1 { room.restart_as(bakery::<1>) } else { room.restart_as(bakery::<2>) }
            .unwrap();
        for part in ["wallet", "inventory", "tile_entities", "policy"] {
            assert_eq!(room.full_state()[part], before[part], "{part}");
        }
        bake(&mut room);
        room.crash();
        room.advance(BAKING_MS);
        assert_eq!(stock(&mut room), [495, 1]);
    }
}

#[test]
fn an_extension_is_upgraded_once_and_never_downgraded() {
    let mut room = Harness::new(bakery::<1>);
    bake(&mut room);
    room.advance(BAKING_MS);
    room.restart_as(bakery::<2>).unwrap();
    room.crash();
    assert!(room.restart_as(bakery::<3>).unwrap_err().to_string().contains("no recipe"));
    assert!(room.restart_as(bakery::<1>).is_err());
    assert_eq!(stock(&mut room), [515, 2]);
}

#[test]
#[should_panic = "`setup` has two hooks for `GIFT`"]
fn an_extension_cannot_take_over_an_action_of_the_house() {
    Harness::new(|| {
        let mut house = bakery::<1>();
        house.extension.also =
            |it| it.action(Permit::anyone("GIFT"), |_, _, _, (): ()| Ok(Reply::NONE));
        house
    });
}

#[test]
#[should_panic = "`setup` has two hooks for `CREDIT`"]
fn an_extension_cannot_take_over_a_message_of_the_house() {
    Harness::new(|| {
        let mut house = bakery::<1>();
        house.extension.also = |it| it.on_message(|_, _, _, _: Credit| Ok(()));
        house
    });
}
