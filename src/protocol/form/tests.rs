#![expect(dead_code, reason = "these types are only probed")]

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::Form::{self, *};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
struct Order {
    buyer_id: Uuid,
    #[serde(default)]
    is_gift: bool,
    note: Option<String>,
    prices: BTreeMap<u8, (Uuid, f32)>,
    delivery: Delivery,
}

#[derive(Deserialize)]
enum Delivery {
    Never,
    Split(Vec<Order>),
    Post { days: u8 },
}

#[test]
fn a_type_reveals_its_names_its_defaults_and_where_it_holds_itself() {
    let delivery = vec![
        ("Never", Nothing),
        ("Split", List(Unknown.into())),
        ("Post", Record(vec![("days", Number)])),
    ];
    let order = vec![
        ("buyerId", Text),
        ("isGift", Optional(Bool.into())),
        ("note", Optional(Text.into())),
        ("prices", Map(Tuple(vec![Text, Number]).into())),
        ("delivery", Variants(delivery)),
    ];
    assert_eq!(Form::of::<Order>(), Record(order));
}

#[test]
fn what_cannot_be_learned_is_not_guessed() {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Either {
        Count(u8),
        Name(String),
    }
    #[derive(Deserialize)]
    struct Flat {
        #[serde(flatten)]
        order: Order,
    }
    #[derive(Deserialize)]
    struct Picky {
        address: Ipv4Addr,
        port: u16,
    }
    #[derive(Deserialize)]
    struct Fork(Vec<Fork>, Vec<Fork>);
    #[derive(Deserialize)]
    struct Nest(Vec<Nest>);

    assert_eq!(Form::of::<Either>(), Unknown);
    assert_eq!(Form::of::<Flat>(), Map(Unknown.into()));
    assert_eq!(Form::of::<Picky>(), Record(vec![("address", Text), ("port", Number)]));
    assert!(matches!(Form::of::<Fork>(), Tuple(_)));
    assert!(matches!(Form::of::<Nest>(), List(_)));
}

#[test]
fn only_empty_tables_are_turned_into_what_is_expected() {
    let settled = |mut value| {
        Form::of::<Vec<Order>>().settle_empty_tables(&mut value);
        value
    };
    assert_eq!(
        settled(json!([[], [1], { "prices": [], "note": [], "delivery": { "Split": {} } }])),
        json!([{}, [1], { "prices": {}, "note": [], "delivery": { "Split": [] } }])
    );
    assert_eq!(settled(json!([])), json!([]));
}
