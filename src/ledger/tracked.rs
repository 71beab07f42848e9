//! The bookkeeping behind a table, with its entity type erased.

use super::elements::ElementTracker;
use super::history::Removal;
use super::schema::Layout;
use super::storing::stored_json;
use super::table::Entry;
use super::{Audience, Change, CollectionSchema, Edit, Record, Row, Table};

const EVERY_LEAF: u64 = u64::MAX;

/// Which entities to report.
#[derive(Clone, Copy)]
pub(super) enum Span {
    /// The fields changed since the last patch, which ended at this revision.
    Unsent(u64),
    /// Whole entities changed after this revision.
    After(u64),
    /// Every removal after this revision, and the changed entities that have elements to put right.
    Removals(u64),
    Everything,
}

pub(super) trait Tracked {
    fn layout(&self) -> Layout;
    fn schema(&self) -> CollectionSchema;

    fn expect_revision(&mut self, revision: u64);
    fn touched_newer(&self) -> bool;
    /// The path of a float that this step has left NaN or infinite.
    fn non_finite(&self) -> Option<String>;
    /// Makes this step's writes final. Returns whether any made a difference.
    fn seal(&mut self, revision: u64) -> bool;
    /// Undoes this step's writes. Returns whether there were any.
    fn roll_back(&mut self) -> bool;

    fn changes<'a>(&'a self, collection: usize, span: Span, into: &mut Vec<Change<'a>>);
    fn mark_sent(&mut self, history_bytes: usize);
    fn history_floor(&self) -> u64;
    /// Whether a map may have taken the place of another, whose keys a patch could not remove.
    fn replaced_maps_after(&self, revision: u64) -> bool;
    fn track_elements(&mut self, epoch: u64);

    fn load(&mut self, key: &str, state: &str, revision: u64) -> Result<(), serde_json::Error>;
    fn mark_all_unsaved(&mut self, revision: u64);
    fn unsaved_rows(&self, into: &mut Vec<Row>);
    fn stored_rows(&self, into: &mut Vec<Row>);
    fn mark_saved(&mut self, revision: u64);

    /// Frees the memory that is held ready for more writes.
    fn shrink(&mut self);
}

impl<T: Record> Table<T> {
    pub(super) fn put_untracked(&mut self, key: &str, entity: T, revision: u64) {
        let slot = self.slot(key).unwrap_or_else(|| self.allocate(key));
        let entry = &mut self.entries[slot as usize];
        entry.changed = revision;
        if entry.value.replace(entity).is_none() {
            entry.serial = self.insertions;
            self.insertions = self.insertions.wrapping_add(1);
            self.len += 1;
        }
    }

    fn audience(&self, entity: &T) -> Audience {
        self.holder.map_or(self.layout.audience, |holder| Audience::User(holder(entity)))
    }

    /// The constant lets the compiler drop all tracking from tables that need none.
    fn tracker(&self) -> Option<&ElementTracker<T>> {
        self.elements.as_deref().filter(|_| T::OUTLINE.has_elements)
    }

    fn stored_value(&self, key: &str) -> Option<&T> {
        self.entry(self.slot(key)?).value.as_ref()
    }

    fn release_if_empty(&mut self, slot: u32) {
        self.entries[slot as usize].in_undo = false;
        let entry = self.entry(slot);
        if entry.value.is_none()
            && let Ok(position) = self.position(&entry.key)
        {
            self.index.remove(position);
            self.recent.get_or_insert_default().free_slots.push(slot);
        }
    }

    fn pop_undo(&mut self) -> Option<(u32, Option<T>)> {
        self.recent.as_mut()?.undo.pop()
    }

    /// Records how `slot` differs from `before`. Returns whether it does.
    fn seal_slot(&mut self, slot: u32, before: Option<T>, revision: u64) -> bool {
        let after = self.entry(slot).value.as_ref();
        let old_audience = before.as_ref().map(|entity| self.audience(entity));
        let new_audience = after.map(|entity| self.audience(entity));
        // An entity that changes hands leaves one client's state and enters another's.
        let same_entity = old_audience == new_audience;
        let mut mask = if same_entity { 0 } else { EVERY_LEAF };
        if let (true, Some(before), Some(after)) = (same_entity, &before, after) {
            before.diff(after, &mut mask);
        }
        if mask == 0 {
            return false;
        }

        let entry = &mut self.entries[slot as usize];
        let (old_serial, recent) = (entry.serial, self.recent.get_or_insert_default());
        if !same_entity {
            if let Some(audience) = old_audience {
                let (key, serial, created) = (entry.key.clone(), entry.serial, entry.created);
                recent.history.record(Removal {
                    key,
                    slot,
                    serial,
                    audience,
                    created,
                    removed: revision,
                });
            }
            (entry.created, entry.serial) = (revision, self.insertions);
            self.insertions = self.insertions.wrapping_add(new_audience.is_some().into());
        }
        entry.changed = revision;
        match recent.unsent.binary_search_by_key(&slot, |(slot, _)| *slot) {
            Ok(position) => recent.unsent[position].1 |= mask,
            Err(position) => recent.unsent.insert(position, (slot, mask)),
        }
        if self.layout.stored {
            recent.unsaved.insert(entry.key.clone(), revision);
        }
        if let (true, Some(tracker)) = (T::OUTLINE.has_elements, &mut self.elements) {
            match (before, &entry.value) {
                (Some(before), Some(after)) if same_entity => {
                    tracker.updated(old_serial, before, after, revision);
                }
                (before, after) => {
                    before.into_iter().for_each(|before| tracker.removed(old_serial, before));
                    after.iter().for_each(|after| tracker.inserted(entry.serial, after));
                }
            }
        }
        true
    }
}

impl<T: Record> Tracked for Table<T> {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn schema(&self) -> CollectionSchema {
        CollectionSchema::new(self.layout, T::shape())
    }

    fn expect_revision(&mut self, revision: u64) {
        self.expected_revision = revision;
        self.touched_newer.set(false);
    }

    fn touched_newer(&self) -> bool {
        self.touched_newer.get()
    }

    fn non_finite(&self) -> Option<String> {
        self.recent.as_ref()?.undo.iter().find_map(|(slot, _)| {
            let Entry { key, value, .. } = self.entry(*slot);
            let (field, dot) =
                (value.as_ref()?.non_finite()?, if self.layout.keyed { "." } else { "" });
            Some(format!("{}{dot}{key}{field}", self.layout.path))
        })
    }

    fn seal(&mut self, revision: u64) -> bool {
        let mut changed = false;
        while let Some((slot, before)) = self.pop_undo() {
            changed |= self.seal_slot(slot, before, revision);
            self.release_if_empty(slot);
        }
        changed
    }

    fn roll_back(&mut self) -> bool {
        let wrote = self.is_written();
        while let Some((slot, before)) = self.pop_undo() {
            self.len += usize::from(before.is_some());
            let undone = std::mem::replace(&mut self.entries[slot as usize].value, before);
            self.len -= usize::from(undone.is_some());
            self.release_if_empty(slot);
        }
        wrote
    }

    fn changes<'a>(&'a self, collection: usize, span: Span, into: &mut Vec<Change<'a>>) {
        if matches!(span, Span::Unsent(_)) && self.recent.is_none() {
            return;
        }
        let removed = match span {
            Span::After(known) | Span::Removals(known) => {
                self.tracker().map(|it| it.removed_after(known))
            }
            Span::Unsent(_) | Span::Everything => None,
        };
        let elements = |serial| self.tracker()?.describe(serial, removed.clone());
        let removal = |gone: &'a Removal| {
            let Removal { ref key, slot, serial, audience, .. } = *gone;
            let successor = self.stored_value(key).map(|entity| self.audience(entity));
            let (edit, elements) = (Edit::Remove { successor }, elements(serial));
            Change { collection, slot, serial, key, audience, edit, elements }
        };
        let known = match span {
            Span::Removals(known) => {
                into.extend(self.removals_after(known).map(removal));
                if self.tracker().is_none() {
                    return;
                }
                Some(known)
            }
            Span::Unsent(known) | Span::After(known) => {
                into.extend(
                    self.removals_after(known).filter(|gone| gone.created <= known).map(removal),
                );
                Some(known)
            }
            Span::Everything => None,
        };

        let change = |slot: u32, mask: u64| {
            let Entry { ref key, ref value, serial, created, changed, .. } = *self.entry(slot);
            let entity = value.as_ref()?;
            let edit = match known {
                Some(known) if changed <= known => return None,
                Some(known) if created <= known => Edit::Update { entity, mask },
                _ => Edit::Insert(entity),
            };
            let (audience, elements) = (self.audience(entity), elements(serial));
            Some(Change { collection, slot, serial, key, audience, edit, elements })
        };
        if let Span::Unsent(_) = span {
            let unsent = self.recent.as_ref().map_or(&[][..], |recent| &recent.unsent);
            into.reserve(unsent.len());
            into.extend(unsent.iter().filter_map(|&(slot, mask)| change(slot, mask)));
        } else {
            into.extend(self.index.iter().filter_map(|&slot| change(slot, EVERY_LEAF)));
        }
    }

    fn mark_sent(&mut self, history_bytes: usize) {
        let Some(recent) = &mut self.recent else { return };
        recent.unsent.clear();
        recent.history.trim(history_bytes);
        if let (true, Some(tracker)) = (T::OUTLINE.has_elements, &mut self.elements) {
            tracker.mark_sent(history_bytes);
        }
    }

    fn history_floor(&self) -> u64 {
        let floor = self.recent.as_ref().map_or(0, |recent| recent.history.floor());
        floor.max(self.tracker().map_or(0, |it| it.numbering.floor))
    }

    fn replaced_maps_after(&self, revision: u64) -> bool {
        let is_back =
            |gone: &Removal| gone.created <= revision && self.stored_value(&gone.key).is_some();
        self.tracker().is_some_and(|tracker| {
            tracker.numbering.maps_dropped > revision
                || (T::shape().has_map() && self.removals_after(revision).any(is_back))
        })
    }

    fn track_elements(&mut self, epoch: u64) {
        let is_hidden = self.layout.audience == Audience::Nobody && self.holder.is_none();
        if T::OUTLINE.has_elements && !is_hidden {
            let tracker = self.elements.insert(Box::new(ElementTracker::new(epoch)));
            for Entry { serial, value, .. } in &self.entries {
                value.iter().for_each(|entity| tracker.inserted(*serial, entity));
            }
        }
    }

    fn load(&mut self, key: &str, state: &str, revision: u64) -> Result<(), serde_json::Error> {
        // A field that this code does not know would be gone after the next save.
        let mut unknown = None;
        let mut reader = serde_json::Deserializer::from_str(state);
        let entity =
            serde_ignored::deserialize(&mut reader, |path| unknown = Some(path.to_string()))?;
        if let Some(field) = unknown {
            return Err(serde::de::Error::custom(format!("it has the unknown field `{field}`")));
        }
        self.put_untracked(key, entity, revision);
        Ok(())
    }

    fn mark_all_unsaved(&mut self, revision: u64) {
        if self.layout.stored {
            let keys = self.index.iter().map(|&slot| self.entries[slot as usize].key.clone());
            self.recent.get_or_insert_default().unsaved.extend(keys.map(|key| (key, revision)));
        }
    }

    fn unsaved_rows(&self, into: &mut Vec<Row>) {
        let Some(recent) = &self.recent else { return };
        into.extend(recent.unsaved.iter().map(|(key, &revision)| {
            let state = self.stored_value(key).map(|entity| {
                // JSON would turn a NaN into a null that cannot be loaded; this stops at one.
                assert_eq!(
                    entity.non_finite(),
                    None,
                    "`{}` starts out not finite",
                    self.layout.path
                );
                stored_json(entity)
            });
            Row { collection: self.layout.path.into(), key: key.clone(), revision, state }
        }));
    }

    fn stored_rows(&self, into: &mut Vec<Row>) {
        into.extend(self.iter().filter(|_| self.layout.stored).map(|(key, entity)| {
            let state = Some(stored_json(entity));
            Row { collection: self.layout.path.into(), key: key.into(), revision: 0, state }
        }));
    }

    fn mark_saved(&mut self, revision: u64) {
        if let Some(recent) = &mut self.recent {
            recent.unsaved.retain(|_, changed| *changed > revision);
        }
        if self.layout.stored {
            self.recent.take_if(|recent| recent.shrink());
        }
    }

    fn shrink(&mut self) {
        self.recent.take_if(|recent| recent.shrink());
        self.entries.shrink_to_fit();
        self.index.shrink_to_fit();
    }
}
