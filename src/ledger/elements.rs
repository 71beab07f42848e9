//! What a table keeps in order to patch the lists and maps in its entities by element.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::numbering::{Gone, Numbering, Numbers};
use super::{Field, Record, Value};

/// What an encoder needs to know of the elements in one entity.
pub(crate) struct Elements<'a> {
    /// Numbers start again in each epoch.
    pub(crate) epoch: u64,
    pub(crate) numbers: &'a Numbers,
    /// The entity as the last patch left it, if that is what the client has.
    pub(crate) sent: Option<(&'a dyn Field, &'a Numbers)>,
    /// What a client that has been away may still hold.
    pub(crate) removed: Option<Rc<Removed<'a>>>,
}

/// Removed elements, by the number of the list or map that held them.
pub(crate) struct Removed<'a>(BTreeMap<u64, Vec<&'a Gone>>);

impl<'a> Removed<'a> {
    pub(crate) fn from(&self, holder: &Numbers) -> &[&'a Gone] {
        self.0.get(&holder.own).map_or(&[], Vec::as_slice)
    }
}

pub(super) struct ElementTracker<T> {
    epoch: u64,
    pub(super) numbering: Numbering,
    /// By the entity's serial number, as is `sent`.
    numbers: BTreeMap<u32, Numbers>,
    /// What the entities that have changed since the last patch were then.
    sent: BTreeMap<u32, (T, Numbers)>,
}

impl<T: Record> ElementTracker<T> {
    pub(super) fn new(epoch: u64) -> Self {
        Self {
            epoch,
            numbering: Numbering::default(),
            numbers: BTreeMap::new(),
            sent: BTreeMap::new(),
        }
    }

    pub(super) fn inserted(&mut self, serial: u32, entity: &T) {
        let numbers = self.numbers.entry(serial).or_default();
        self.numbering.follow(&T::shape(), [&Value::Absent, &entity.value()], numbers, 0);
    }

    pub(super) fn updated(&mut self, serial: u32, before: T, after: &T, revision: u64) {
        let numbers = self.numbers.entry(serial).or_default();
        let sent_numbers = (!self.sent.contains_key(&serial)).then(|| numbers.clone());
        self.numbering.follow(&T::shape(), [&before.value(), &after.value()], numbers, revision);
        self.sent.extend(sent_numbers.map(|numbers| (serial, (before, numbers))));
    }

    pub(super) fn removed(&mut self, serial: u32, before: T) {
        let numbers = self.numbers.remove(&serial).unwrap_or_default();
        self.sent.entry(serial).or_insert((before, numbers));
    }

    pub(super) fn mark_sent(&mut self, history_bytes: usize) {
        self.sent.clear();
        self.numbering.trim(history_bytes);
    }

    pub(super) fn removed_after(&self, revision: u64) -> Rc<Removed<'_>> {
        let mut by_holder = BTreeMap::<_, Vec<_>>::new();
        for gone in self.numbering.gone_after(revision) {
            by_holder.entry(gone.holder).or_default().push(gone);
        }
        Rc::new(Removed(by_holder))
    }

    /// For a client that has the last patch, unless it has been away while `removed` went.
    pub(super) fn describe<'a>(
        &'a self,
        serial: u32,
        removed: Option<Rc<Removed<'a>>>,
    ) -> Option<Box<Elements<'a>>> {
        let sent = self.sent.get(&serial).filter(|_| removed.is_none());
        let sent = sent.map(|(entity, numbers)| (entity as &dyn Field, numbers));
        let numbers = self.numbers.get(&serial).or(sent.map(|(_, numbers)| numbers))?;
        Some(Box::new(Elements { epoch: self.epoch, numbers, sent, removed }))
    }
}
