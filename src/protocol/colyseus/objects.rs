//! Writes records, lists and maps in the schema codec: whole, as a difference, or over an older state.
//!
//! One frame serves both versions of the SDK, so this keeps to operations on which they agree.
//! They do not agree on `ADD` in the middle of an array, where 0.18 inserts and 0.17 overwrites.

use uuid::Uuid;

use super::numbers::NumberTypes;
use super::scalars::{ADD, CLEAR, DELETE, Writer};
use crate::ledger::{Part, Removed, Shape, Value};

const REPLACE: u8 = 0x00;
const DELETE_AND_ADD: u8 = 0xc0;
/// Puts an object that the client has at an index, over whatever is there.
const MOVE: u8 = 0x20;
/// The same for a new object.
const MOVE_AND_ADD: u8 = 0xa0;
/// Appends an object unless the array has it.
const ADD_BY_REF: u8 = 0x81;
/// Removes an object if the array has it.
const DELETE_BY_REF: u8 = 0x21;

/// 0.17 never forgets an object that `DELETE_BY_REF` removed, and would take a new one with the
/// same ID for it. So this many epochs in a row share no element's ID.
const EPOCHS_APART: u64 = 32;

/// Where the blocks of IDs for one collection's elements lie.
#[derive(Clone, Copy, Default)]
pub(super) struct ElementRefs {
    first: u64,
    stride: u64,
}

impl ElementRefs {
    pub(super) fn new(first: u64, stride: u64, epoch: u64) -> Self {
        Self { first: first + epoch % EPOCHS_APART * stride, stride: stride * EPOCHS_APART }
    }

    fn of_number(self, number: u64) -> u64 {
        self.first + number * self.stride
    }

    fn of(self, element: Part<'_, '_>) -> u64 {
        self.of_number(element.numbers.own)
    }
}

pub(super) struct Objects<'a> {
    pub(super) writer: &'a mut Writer,
    pub(super) numbers: NumberTypes,
    pub(super) refs: ElementRefs,
    /// Only for a client that has been away, and has some older state.
    pub(super) removed: Option<&'a Removed<'a>>,
}

/// Each field's index, and the ID that it has if it is an object.
fn children(id: u64, record: &Shape) -> impl Iterator<Item = (usize, u64)> {
    let fields = record.fields().iter();
    fields
        .scan(id + 1, |next, (_, it)| Some(std::mem::replace(next, *next + it.objects())))
        .enumerate()
}

impl<'a> Objects<'a> {
    /// For values without elements.
    pub(super) fn plain(writer: &'a mut Writer, numbers: NumberTypes) -> Self {
        Self { writer, numbers, refs: ElementRefs::default(), removed: None }
    }

    /// Sets a field of `id`. `child` is the ID that the value gets if it is an object.
    pub(super) fn set(&mut self, id: u64, index: usize, child: u64, new: Part<'_, '_>) {
        match new.value {
            // Said even in a snapshot, which may land on an older state.
            Value::Absent => drop(self.writer.operation(id, DELETE | index as u8)),
            Value::Record(_) | Value::List(_) | Value::Map(_) => {
                self.writer.set(id, index).whole(child);
                self.fill(child, new);
            }
            plain => scalar(self.writer.set(id, index), self.numbers, new.shape, plain),
        }
    }

    /// Writes all that is in the object `id`.
    pub(super) fn fill(&mut self, id: u64, new: Part<'_, '_>) {
        match new.value {
            Value::Record(_) => {
                for (index, child) in children(id, new.shape) {
                    self.set(id, index, child, new.field(index));
                }
            }
            Value::List(items) if new.shape.element().is_none() => {
                let Shape::List(shape) = new.shape.required() else {
                    unreachable!("a value has its field's shape")
                };
                self.writer.operation(id, CLEAR);
                for (position, item) in (0..).zip(items) {
                    scalar(self.writer.add(id, position), self.numbers, shape, item);
                }
            }
            Value::List(_) | Value::Map(_) => {
                match (self.removed, new.value) {
                    (Some(removed), Value::List(_)) => self.correct_list(id, new, removed),
                    (Some(removed), _) => self.correct_map(id, new, removed),
                    (None, _) => (0..new.value.len()).for_each(|at| self.put(id, ADD, new, at)),
                }
                new.elements().for_each(|(_, element)| self.fill(self.refs.of(element), element));
            }
            _ => {}
        }
    }

    /// Turns the object `id` from `old` into `new`.
    pub(super) fn patch(&mut self, id: u64, old: Part<'_, '_>, new: Part<'_, '_>) {
        if new.shape.element().is_some() {
            return self.patch_elements(id, old, new);
        }
        for (index, child) in children(id, new.shape) {
            let (old, new) = (old.field(index), new.field(index));
            match (old.value, new.value) {
                _ if is_unchanged(old, new) => {}
                (Value::Absent, _) | (_, Value::Absent) => self.set(id, index, child, new),
                (_, Value::Record(_)) => self.patch(child, old, new),
                _ if new.shape.element().is_some() => self.patch(child, old, new),
                _ => self.set(id, index, child, new),
            }
        }
    }

    fn patch_elements(&mut self, id: u64, old: Part<'_, '_>, new: Part<'_, '_>) {
        let origins = new.origins(old);
        let mut kept = origins.iter().flatten().rev().peekable();
        for at in (0..old.value.len()).rev().filter(|at| kept.next_if_eq(&at).is_none()) {
            self.writer.operation(id, DELETE).whole(slot(old, at));
        }
        if let Value::List(_) = new.value {
            self.insert_into_list(id, new, &origins);
        }
        for (at, origin) in origins.into_iter().enumerate() {
            let (key, element) = new.element(at);
            match origin.map(|origin| old.element(origin).1) {
                Some(before) if is_unchanged(before, element) => {}
                Some(before) if is_record(element) => {
                    self.patch(self.refs.of(element), before, element)
                }
                Some(_) => self.put(id, REPLACE, new, at),
                None => {
                    if key.is_some() {
                        self.put(id, ADD, new, at);
                    }
                    self.fill(self.refs.of(element), element);
                }
            }
        }
    }

    /// The client's array has just the elements that have an origin.
    fn insert_into_list(&mut self, id: u64, new: Part<'_, '_>, origins: &[Option<usize>]) {
        let kept = origins.iter().flatten().count();
        if kept == origins.len() {
            return;
        }
        self.writer.switch_to(id);
        let in_front = origins.iter().position(Option::is_some).unwrap_or(0);
        for at in (0..in_front).rev() {
            self.writer.add(id, 0).whole(self.refs.of(new.element(at).1));
        }
        if in_front > 0 {
            // 0.17 looks at the array as it was at the last switch.
            self.writer.switch_to(id);
        }
        for (at, origin) in
            origins.iter().enumerate().skip(in_front).skip_while(|(_, it)| it.is_some())
        {
            let operation = match origin {
                Some(_) => MOVE,
                None if at < in_front + kept => MOVE_AND_ADD,
                None => ADD,
            };
            self.put(id, operation, new, at);
        }
    }

    /// Whichever elements the client has, only those that it loses or gains reach its callbacks.
    fn correct_list(&mut self, id: u64, new: Part<'_, '_>, removed: &Removed<'_>) {
        for gone in removed.from(new.numbers) {
            self.writer.operation(id, DELETE_BY_REF).whole(self.refs.of_number(gone.number));
        }
        self.writer.switch_to(id);
        for (_, element) in new.elements() {
            self.writer.operation(id, ADD_BY_REF).whole(self.refs.of(element));
            self.writer.whole(self.refs.of(element));
        }
        self.writer.switch_to(id);
        (0..new.value.len()).for_each(|at| self.put(id, MOVE, new, at));
    }

    fn correct_map(&mut self, id: u64, new: Part<'_, '_>, removed: &Removed<'_>) {
        for gone in removed.from(new.numbers) {
            self.writer.operation(id, DELETE).whole(gone.number);
        }
        for (at, (_, element)) in new.elements().enumerate() {
            // `ADD` over another plain value would call `onAdd` twice with no `onRemove` between.
            self.put(id, if is_record(element) { ADD } else { DELETE_AND_ADD }, new, at);
        }
    }

    /// Puts an element into its list or map, without what is in it.
    fn put(&mut self, id: u64, operation: u8, holder: Part<'_, '_>, at: usize) {
        let (key, element) = holder.element(at);
        self.writer.operation(id, operation).whole(slot(holder, at));
        if let Some(key) = key.filter(|_| operation & ADD != 0) {
            self.writer.text(key);
        }
        if is_record(element) {
            self.writer.whole(self.refs.of(element));
        } else {
            scalar(self.writer, self.numbers, element.shape, element.value);
        }
    }

    /// Takes every element out of the record `id`, whatever the client has in it.
    pub(super) fn clear(&mut self, id: u64, record: &Shape) {
        for ((index, child), (_, shape)) in children(id, record).zip(record.fields()) {
            match shape {
                _ if !shape.has_elements() => {}
                Shape::Optional(_) => drop(self.writer.operation(id, DELETE | index as u8)),
                Shape::Record(_) => {
                    self.writer.set(id, index).whole(child);
                    self.clear(child, shape);
                }
                _ => {
                    self.writer.set(id, index).whole(child);
                    self.writer.operation(child, CLEAR);
                }
            }
        }
    }
}

/// How operations name an element: by its index in a list, and by its number in a map.
fn slot(holder: Part<'_, '_>, at: usize) -> u64 {
    match holder.element(at) {
        (Some(_), entry) => entry.numbers.own,
        (None, _) => at as u64,
    }
}

fn is_record(part: Part<'_, '_>) -> bool {
    matches!(part.value, Value::Record(_))
}

/// An element that was removed and put back is equal, but has another number.
fn is_unchanged(old: Part<'_, '_>, new: Part<'_, '_>) -> bool {
    old.value == new.value && (old.numbers == new.numbers || *new.value == Value::Absent)
}

pub(super) fn scalar(writer: &mut Writer, numbers: NumberTypes, shape: &Shape, value: &Value<'_>) {
    let is_typed = numbers == NumberTypes::Typed;
    match value {
        Value::Bool(value) => writer.out.push(u8::from(*value)),
        Value::Int(number) if is_typed => match shape.required() {
            Shape::Integer(integer) => writer.out.extend(&number.to_le_bytes()[..integer.bytes()]),
            _ => writer.out.extend((*number as f64).to_le_bytes()),
        },
        Value::Float(number) if is_typed => writer.out.extend(number.to_le_bytes()),
        Value::Int(number) => writer.signed(*number),
        Value::Float(number) => writer.float(*number),
        Value::Float32(number) => writer.out.extend(number.to_le_bytes()),
        Value::Text(text) => writer.text(text),
        Value::Id(id) => writer.text(id.hyphenated().encode_lower(&mut Uuid::encode_buffer())),
        Value::Absent | Value::List(_) | Value::Map(_) | Value::Record(_) => {
            unreachable!("`Table::new` does not compile for a list of these")
        }
    }
}
