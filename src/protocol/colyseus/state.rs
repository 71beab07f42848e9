//! Snapshots and patches in the schema codec.
//!
//! Every object needs a ref ID. They are computed from the collection, the entity's serial number
//! and the object's place in the entity, or from an element's number. So the encoder keeps no state
//! and costs nothing unused.

use super::numbers::NumberTypes;
use super::objects::{ElementRefs, Objects, scalar};
use super::opcodes::{ROOM_STATE, ROOM_STATE_PATCH};
use super::scalars::{CLEAR, DELETE, Writer};
use crate::ledger::{Change, CollectionSchema, Edit, Elements, Field, Part, Shape, Value};
use crate::protocol::{Heartbeat, Patch};

/// `room` is the first collection, and these are its fields.
const ROOM: u64 = 1;
const REVISION: usize = 3;
const SERVER_TIME: usize = 4;
const LAST_PERSISTED_REVISION: usize = 5;

pub(super) fn snapshot(snapshot: Patch<'_>, numbers: NumberTypes) -> Vec<u8> {
    let mut encoder = Encoder::new(ROOM_STATE, snapshot, numbers);
    encoder.attach_collections();
    encoder.changes()
}

pub(super) fn patch(patch: Patch<'_>, numbers: NumberTypes) -> Vec<u8> {
    let mut encoder = Encoder::new(ROOM_STATE_PATCH, patch, numbers);
    set_in_room(&mut encoder.writer, numbers, REVISION, patch.to);
    encoder.changes()
}

pub(super) fn heartbeat(heartbeat: Heartbeat, numbers: NumberTypes) -> Vec<u8> {
    let mut writer = Writer::new(ROOM_STATE_PATCH);
    set_in_room(&mut writer, numbers, SERVER_TIME, heartbeat.server_time_ms);
    set_in_room(&mut writer, numbers, LAST_PERSISTED_REVISION, heartbeat.last_persisted_revision);
    writer.out
}

fn set_in_room(writer: &mut Writer, numbers: NumberTypes, field: usize, number: u64) {
    scalar(writer.set(ROOM, field), numbers, &u64::shape(), &number.value());
}

/// Goes before a snapshot to a client that kept its state, since 0.17 prunes nothing by itself.
pub(crate) fn removals(removed: Patch<'_>, numbers: NumberTypes) -> Vec<u8> {
    Encoder::new(ROOM_STATE_PATCH, removed, numbers).changes()
}

/// Empties every map and list of records of a client whose IDs mean nothing any more. They
/// themselves stay, and so do the app's callbacks on them.
pub(crate) fn clear(nothing: Patch<'_>, numbers: NumberTypes) -> Vec<u8> {
    let mut encoder = Encoder::new(ROOM_STATE_PATCH, nothing, numbers);
    encoder.attach_collections();
    for (index, collection) in nothing.schema.collections.iter().enumerate() {
        let id = encoder.innermost_ref(index);
        match (nothing.viewer.sees(collection.audience), collection.keyed) {
            (true, true) => drop(encoder.writer.operation(id, CLEAR)),
            (true, false) => {
                Objects::plain(&mut encoder.writer, numbers).clear(id, &collection.shape)
            }
            (false, _) => {}
        }
    }
    encoder.writer.out
}

struct Encoder<'a> {
    writer: Writer,
    patch: Patch<'a>,
    numbers: NumberTypes,
}

impl<'a> Encoder<'a> {
    fn new(opcode: u8, patch: Patch<'a>, numbers: NumberTypes) -> Self {
        Self { writer: Writer::new(opcode), patch, numbers }
    }

    /// The first of a block of IDs. Block 0 of a collection holds its path, and a single's entity.
    fn first_ref(&self, collection: usize, block: u64) -> u64 {
        1 + block * self.block_stride() + collection as u64 * self.patch.schema.max_objects
    }

    /// The collections take turns at blocks. If there are elements, each has a second turn for its own.
    fn block_stride(&self) -> u64 {
        let schema = self.patch.schema;
        schema.collections.len() as u64 * (1 + u64::from(schema.has_elements)) * schema.max_objects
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

    fn change(&mut self, collection: &CollectionSchema, change: &Change<'a>) {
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
        let was_away = change.elements.as_ref().is_some_and(|it| it.removed.is_some());
        if (is_new || was_away) && collection.keyed {
            self.writer.add(holder, serial).text(change.key);
            self.writer.whole(id);
        }
        if let Some(elements) = &change.elements {
            return self.with_elements(change.collection, id, entity, elements, is_new);
        }
        let mut values = Vec::with_capacity(16);
        entity.leaves(&mut values);
        let mut leaves = values
            .iter()
            .enumerate()
            .map(|(at, value)| collection.selects(mask, at).then_some(value));
        self.record(id, &collection.shape, is_new, &mut leaves);
    }

    fn with_elements(
        &mut self,
        collection: usize,
        id: u64,
        entity: &dyn Field,
        elements: &Elements<'_>,
        is_new: bool,
    ) {
        let collections = &self.patch.schema.collections;
        let first = self.first_ref(collections.len() + collection, 0);
        let refs = ElementRefs::new(first, self.block_stride(), elements.epoch);
        let mut objects = Objects {
            writer: &mut self.writer,
            numbers: self.numbers,
            refs,
            removed: elements.removed.as_deref(),
        };
        let (shape, value) = (&collections[collection].shape, entity.value());
        let new = Part { shape, value: &value, numbers: elements.numbers };
        match elements.sent.filter(|_| !is_new) {
            Some((sent, numbers)) => {
                objects.patch(id, Part { shape, value: &sent.value(), numbers }, new)
            }
            None => objects.fill(id, new),
        }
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
                Objects::plain(&mut self.writer, self.numbers).set(
                    id,
                    index,
                    child,
                    Part::unnumbered(shape, value),
                );
            }
            child += shape.objects();
        }
    }
}
