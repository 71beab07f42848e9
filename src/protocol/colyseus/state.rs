//! Snapshots and patches in the schema codec.
//!
//! Every object needs a ref ID. They are computed from the collection, the entity's serial number
//! and the object's place in the entity, so the encoder keeps no state and costs nothing unused.

use uuid::Uuid;

use super::opcodes::{ROOM_STATE, ROOM_STATE_PATCH};
use super::scalars::{CLEAR, DELETE, Writer};
use crate::ledger::{Change, CollectionSchema, Edit, Shape, Value};
use crate::protocol::{Heartbeat, Patch};

/// `room` is the first collection, and these are its fields.
const ROOM: u64 = 1;
const REVISION: usize = 3;
const SERVER_TIME: usize = 4;
const LAST_PERSISTED_REVISION: usize = 5;

pub(super) fn snapshot(snapshot: Patch<'_>) -> Vec<u8> {
    let mut encoder = Encoder::new(ROOM_STATE, snapshot);
    encoder.attach_collections();
    encoder.changes()
}

pub(super) fn patch(patch: Patch<'_>) -> Vec<u8> {
    let mut encoder = Encoder::new(ROOM_STATE_PATCH, patch);
    encoder.writer.set(ROOM, REVISION).whole(patch.to);
    encoder.changes()
}

pub(super) fn heartbeat(heartbeat: Heartbeat) -> Vec<u8> {
    let mut writer = Writer::new(ROOM_STATE_PATCH);
    writer.set(ROOM, SERVER_TIME).whole(heartbeat.server_time_ms);
    writer.set(ROOM, LAST_PERSISTED_REVISION).whole(heartbeat.last_persisted_revision);
    writer.out
}

/// Goes before a snapshot to a client that kept its state, since 0.17 prunes nothing by itself.
pub(crate) fn removals(removed: Patch<'_>) -> Vec<u8> {
    Encoder::new(ROOM_STATE_PATCH, removed).changes()
}

/// Empties every map of a client whose entities' IDs mean nothing any more. The maps themselves
/// stay, and so do the app's callbacks on them.
pub(crate) fn clear(nothing: Patch<'_>) -> Vec<u8> {
    let mut encoder = Encoder::new(ROOM_STATE_PATCH, nothing);
    encoder.attach_collections();
    for (index, collection) in nothing.schema.collections.iter().enumerate() {
        if collection.keyed && nothing.viewer.sees(collection.audience) {
            encoder.writer.operation(encoder.innermost_ref(index), CLEAR);
        }
    }
    encoder.writer.out
}

struct Encoder<'a> {
    writer: Writer,
    patch: Patch<'a>,
}

impl Encoder<'_> {
    fn new(opcode: u8, patch: Patch<'_>) -> Encoder<'_> {
        Encoder { writer: Writer::new(opcode), patch }
    }

    /// The first of a block of IDs. Block 0 of a collection holds its path, and a single's entity.
    fn first_ref(&self, collection: usize, block: u64) -> u64 {
        let schema = self.patch.schema;
        1 + (block * schema.collections.len() as u64 + collection as u64) * schema.max_objects
    }

    /// The map, or the single's entity.
    fn innermost_ref(&self, collection: usize) -> u64 {
        self.first_ref(collection, 0) + self.patch.schema.collections[collection].path.len() as u64
            - 1
    }

    fn attach_collections(&mut self) {
        for (index, collection) in self.patch.schema.collections.iter().enumerate() {
            if self.patch.viewer.sees(collection.audience) {
                let outermost = self.first_ref(index, 0);
                self.writer.set(0, index).whole(outermost);
                for level in outermost..self.innermost_ref(index) {
                    self.writer.set(level, 0).whole(level + 1);
                }
            }
        }
    }

    fn changes(mut self) -> Vec<u8> {
        let patch = self.patch;
        for change in patch.visible() {
            self.change(&patch.schema.collections[change.collection], change);
        }
        self.writer.out
    }

    fn change(&mut self, collection: &CollectionSchema, change: &Change<'_>) {
        let (holder, serial) = (self.innermost_ref(change.collection), u64::from(change.serial));
        let id =
            if collection.keyed { self.first_ref(change.collection, serial + 1) } else { holder };
        let (entity, mask, is_new) = match change.edit {
            Edit::Remove { .. } => {
                return self.writer.operation(holder, DELETE).whole(serial);
            }
            Edit::Insert(entity) => (entity, u64::MAX, true),
            Edit::Update { entity, mask } => (entity, mask, false),
        };
        if is_new && collection.keyed {
            self.writer.add(holder, serial).text(change.key);
            self.writer.whole(id);
        }
        let mut values = Vec::with_capacity(collection.leaves.len());
        entity.leaves(&mut values);
        let mut leaves = values
            .iter()
            .enumerate()
            .map(|(at, value)| collection.selects(mask, at).then_some(value));
        self.record(id, &collection.shape, is_new, &mut leaves);
    }

    /// Takes one item from `leaves` per leaf: its value, or `None` to leave it alone.
    fn record<'v>(
        &mut self,
        id: u64,
        shape: &Shape,
        is_new: bool,
        leaves: &mut impl Iterator<Item = Option<&'v Value<'v>>>,
    ) {
        let mut child = id + 1;
        for (index, (_, shape)) in shape.fields().iter().enumerate() {
            if let Shape::Record(_) = shape {
                if is_new {
                    self.writer.set(id, index).whole(child);
                }
                self.record(child, shape, is_new, leaves);
            } else if let Some(value) = leaves.next().flatten() {
                self.field(id, index, child, shape, value);
            }
            child += shape.objects();
        }
    }

    /// `child` is the ID that the value gets if it is an object.
    fn field(&mut self, id: u64, index: usize, child: u64, shape: &Shape, value: &Value<'_>) {
        match value {
            // Said even in a snapshot, which may land on an older state.
            Value::Absent => drop(self.writer.operation(id, DELETE | index as u8)),
            Value::Record(values) => {
                self.writer.set(id, index).whole(child);
                let mut grandchild = child + 1;
                for (index, ((_, shape), (_, value))) in
                    shape.fields().iter().zip(values).enumerate()
                {
                    self.field(child, index, grandchild, shape, value);
                    grandchild += shape.objects();
                }
            }
            Value::List(items) => {
                self.writer.set(id, index).whole(child);
                self.writer.operation(child, CLEAR);
                for (position, item) in (0..).zip(items) {
                    scalar(self.writer.add(child, position), item);
                }
            }
            _ => scalar(self.writer.set(id, index), value),
        }
    }
}

fn scalar(writer: &mut Writer, value: &Value<'_>) {
    match value {
        Value::Bool(value) => writer.out.push(u8::from(*value)),
        Value::Int(number) => writer.signed(*number),
        Value::Float(number) => writer.float(*number),
        Value::Text(text) => writer.text(text),
        Value::Id(id) => writer.text(id.hyphenated().encode_lower(&mut Uuid::encode_buffer())),
        Value::Absent | Value::List(_) | Value::Record(_) => {
            unreachable!("the schema's check rules this out")
        }
    }
}
