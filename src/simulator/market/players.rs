//! What the users do. They send an action again until it has a final answer.

use rand::RngExt;
use rand::seq::IteratorRandom;
use serde_json::json;
use uuid::Uuid;

use super::shops::Deal;
use super::world::{Load, USERS, World};
use crate::house::Goods;
use crate::protocol::{ClientMessage, Encoding};
use crate::room::{Applicant, Asked, Claim, ConnectionId, Identity, JoinRequest};

/// A house has only its owner for a client.
const CONNECTION: ConnectionId = ConnectionId(0);

impl World<'_> {
    fn any_user(&mut self) -> Uuid {
        Uuid::from_u128(self.rng.random_range(1..=USERS))
    }

    pub(super) fn act(&mut self) {
        let (user_id, to_user_id) = (self.any_user(), self.any_user());
        let Some(room_id) = self.database.room_of("house", user_id) else {
            if self.rng.random_bool(0.3) {
                self.database.create("house", user_id);
            }
            return;
        };
        self.serial += 1;
        let (serial, amount, rng) = (self.serial, self.rng.random_range(1..6), &mut self.rng);
        let (action, args) = match rng.random_range(0..13) {
            0..4 => (
                "GIFT",
                json!({ "to_user_id": to_user_id, "item_id": "chair", "quantity": amount }),
            ),
            4..7 => ("TIP", json!({ "goods": { "coins": amount } })),
            7..10 => {
                let is_queued = rng.random_bool(0.6);
                ("PAY_OUT", json!({ "serial": serial, "coins": amount, "is_queued": is_queued }))
            }
            10..12 => ("QUOTE", json!({ "serial": serial })),
            _ => ("WRITE", json!({ "room_id": self.database.rooms.keys().choose(rng) })),
        };
        let req_id = serial.to_string();
        let message = json!({ "t": "action", "req_id": req_id, "action": action, "args": args });
        self.requests.insert(serial, (room_id, message));
        self.send(serial);
    }

    pub(super) fn resend(&mut self) {
        if let Some(serial) = self.requests.keys().copied().choose(&mut self.rng) {
            self.coverage.note("action resent");
            self.send(serial);
        }
    }

    pub(super) fn send(&mut self, serial: u64) {
        let Some((room_id, message)) = self.requests.get(&serial) else { return };
        let (room_id, text) = (*room_id, message.to_string());
        // A client stays with a zombie for as long as its socket does.
        let connected = self.loads(|it| it.has_client).into_iter().find(|it| it.0 == room_id);
        let Some(load) = connected.or_else(|| self.reach(room_id)) else { return };
        let identity = Identity::plain(self.database.rooms[&room_id].owner_id, "Owner".into());
        self.turn(load, |process| {
            if !process.has_client {
                let applicant = Applicant::new(identity, Default::default());
                let claim = Claim::Token { session_token: None, client_revision: None };
                let request = JoinRequest { applicant, encoding: Encoding::Json, claim };
                process.has_client = process.room.join(CONNECTION, request).is_ok();
            }
            let message = ClientMessage::decode(Encoding::Json, text.as_bytes(), 16);
            process.room.receive(CONNECTION, message);
        });
    }

    pub(super) fn hang_up(&mut self, load: Load) {
        self.turn(load, |process| {
            process.room.disconnect(CONNECTION, None);
            process.has_client = false;
        });
    }

    pub(super) fn make_deal(&mut self) {
        let (buyer, seller) = (self.any_user(), self.any_user());
        let price = Goods::coins(self.rng.random_range(1..50));
        let wares = Goods::item("chair", self.rng.random_range(1..25));
        let args = json!(Deal([(buyer, price), (seller, wares)]));
        let room_id = self.database.create("stall", buyer);
        let load = self.reach(room_id).expect("nobody holds a new room");
        let asked = Asked { question: "DEAL".into(), args, req_id: "deal".into() };
        self.turn(load, |process| process.room.ask(0, asked));
    }
}
