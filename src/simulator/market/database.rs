//! Many rooms and their outbox, kept by the rules of `store/sqlite/outbox.rs`.

use std::collections::BTreeMap;

use uuid::Uuid;

use crate::game::{Destination, Sender};
use crate::protocol::Reject;
use crate::room::{Checkpoint, Fate, Incoming, Mail, StoredRoom};
use crate::testing::memory::MemoryStore;

pub(super) struct Record {
    pub(super) kind: &'static str,
    pub(super) owner_id: Uuid,
    /// It stays after the room is deleted, as the journal does.
    pub(super) store: MemoryStore,
}

pub(super) struct Parcel {
    /// Who is to read it, once that is known.
    pub(super) room_id: Option<Uuid>,
    to: Destination,
    not_before_ms: u64,
    pub(super) message: Incoming,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Written {
    Saved,
    Fenced,
    Overtaken,
}

#[derive(Default)]
pub(super) struct Database {
    pub(super) rooms: BTreeMap<Uuid, Record>,
    pub(super) outbox: BTreeMap<u64, Parcel>,
    pub(super) next_position: u64,
}

impl Database {
    pub(super) fn create(&mut self, kind: &'static str, owner_id: Uuid) -> Uuid {
        let room_id = Uuid::from_u128(1000 + self.rooms.len() as u128);
        self.rooms.insert(room_id, Record { kind, owner_id, store: MemoryStore::default() });
        room_id
    }

    pub(super) fn exists(&self, room_id: Uuid) -> bool {
        self.rooms.get(&room_id).is_some_and(|room| !room.store.is_deleted)
    }

    pub(super) fn room_of(&self, kind: &str, owner_id: Uuid) -> Option<Uuid> {
        let is_it =
            |it: &Record| it.kind == kind && it.owner_id == owner_id && !it.store.is_deleted;
        self.rooms.iter().find(|(_, room)| is_it(room)).map(|(room_id, _)| *room_id)
    }

    fn resolve(&self, to: &Destination) -> Option<Uuid> {
        match to {
            Destination::Room(room_id) => Some(*room_id),
            Destination::Only { kind, owner_id, .. } => self.room_of(kind, *owner_id),
        }
    }

    pub(super) fn waiting(&self, sender_id: Uuid) -> usize {
        self.outbox.values().filter(|it| it.message.sender.room_id == sender_id).count()
    }

    pub(super) fn claim(&mut self, id: Uuid) -> StoredRoom {
        let messages_waiting = self.waiting(id);
        let Record { owner_id, store, .. } = self.rooms.get_mut(&id).expect("it exists");
        StoredRoom { id, owner_id: *owner_id, messages_waiting, ..store.claim() }
    }

    pub(super) fn would_write(&self, checkpoint: &Checkpoint) -> Written {
        let store = &self.rooms[&checkpoint.room_id].store;
        if store.is_deleted || store.epoch != checkpoint.epoch {
            return Written::Fenced;
        }
        assert!(store.revision >= checkpoint.base_revision, "a room overrates what is saved");
        if store.revision > checkpoint.revision { Written::Overtaken } else { Written::Saved }
    }

    pub(super) fn write(&mut self, checkpoint: &Checkpoint) {
        let (room_id, room) = (checkpoint.room_id, &self.rooms[&checkpoint.room_id]);
        let (had, sender) = (room.store.revision, Sender::new(room_id, room.kind, room.owner_id));
        for sent in checkpoint.sent_after(had) {
            let (position, to) = (self.next_position, sent.letter.to.clone());
            let message = Incoming {
                position,
                at_ms: sent.at_ms,
                sender: sender.clone(),
                name: sent.letter.name.into(),
                body: sent.letter.body.clone(),
                refusal: None,
            };
            let parcel = Parcel { room_id: self.resolve(&to), to, not_before_ms: 0, message };
            self.outbox.insert(position, parcel);
            self.next_position += 1;
        }
        for settled in checkpoint.settled_after(had) {
            let parcel = self.outbox.get_mut(&settled.position);
            let Some(parcel) = parcel.filter(|it| it.room_id == Some(room_id)) else { continue };
            match &settled.fate {
                Fate::Applied | Fate::Dropped => drop(self.outbox.remove(&settled.position)),
                Fate::Refused(why) => parcel.turn_back(why),
                Fate::Postponed { until_ms, .. } => parcel.not_before_ms = *until_ms,
            }
        }
        assert!(self.rooms.get_mut(&room_id).expect("it exists").store.save(checkpoint));
    }

    pub(super) fn mail(&self, room_id: Uuid, now_ms: u64) -> Mail {
        let is_undirected =
            |it: &Parcel| it.room_id.is_none() && self.resolve(&it.to) == Some(room_id);
        let must_wait = self.outbox.values().any(is_undirected);
        let is_due = |it: &&Parcel| it.room_id == Some(room_id) && it.not_before_ms <= now_ms;
        let due = self.outbox.values().filter(|it| !must_wait && is_due(it)).take(Mail::BATCH);
        Mail {
            incoming: due.map(|it| it.message.clone()).collect(),
            waiting: self.waiting(room_id),
        }
    }

    /// Returns the room, and whether messages were sent to it before it was there.
    pub(super) fn direct_mail(&mut self, to: &Destination) -> Option<(Uuid, bool)> {
        let (room_id, mut any) = (self.resolve(to)?, false);
        for parcel in self.outbox.values_mut().filter(|it| it.room_id.is_none() && it.to == *to) {
            (parcel.room_id, any) = (Some(room_id), true);
        }
        Some((room_id, any))
    }

    /// Returns the positions of those that are dropped, and the senders of those that turn back.
    pub(super) fn return_mail(&mut self, to: &Destination, why: &Reject) -> (Vec<u64>, Vec<Uuid>) {
        let (mut dropped, mut senders) = (Vec::new(), Vec::new());
        if self.resolve(to).is_some_and(|room_id| self.exists(room_id)) {
            return (dropped, senders);
        }
        for (position, parcel) in self.outbox.iter_mut().filter(|(_, it)| it.reader() == *to) {
            if parcel.message.refusal.is_some() {
                dropped.push(*position);
            } else {
                parcel.turn_back(why);
                senders.push(parcel.message.sender.room_id);
            }
        }
        self.outbox.retain(|position, _| !dropped.contains(position));
        (dropped, senders)
    }

    pub(super) fn sweep(&self) -> impl Iterator<Item = Destination> {
        let working = self.rooms.iter().filter(|(_, room)| room.store.has_work);
        self.outbox
            .values()
            .map(Parcel::reader)
            .chain(working.map(|(id, _)| Destination::Room(*id)))
    }
}

impl Parcel {
    fn reader(&self) -> Destination {
        self.room_id.map_or_else(|| self.to.clone(), Destination::Room)
    }

    fn turn_back(&mut self, why: &Reject) {
        self.room_id = Some(self.message.sender.room_id);
        self.message.refusal = Some(why.clone());
    }
}
