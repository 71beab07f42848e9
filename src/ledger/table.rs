//! The collection that rules read and write.

use std::cell::Cell;

use uuid::Uuid;

use super::elements::ElementTracker;
use super::history::Removal;
use super::recent::Recent;
use super::schema::Layout;
use super::{Audience, Key, Record, created_paths};

/// Keeps a stored row's key well inside what PostgreSQL can index.
const MAX_KEY_BYTES: usize = 512;

/// Entities of one type, by key. Clients see a map at the table's path.
///
/// A rule may write freely: if it then rejects the action, its writes are undone.
///
/// ```
/// houseroom::record! { struct Chest { gold: u32 } }
///
/// let mut chests = houseroom::Table::new("chests.by_id").stored();
/// chests.insert("attic", Chest { gold: 3 });
/// chests.get_mut("attic").unwrap().gold += 1;
/// assert_eq!(chests.get("attic"), Some(&Chest { gold: 4 }));
///
/// chests.insert("cellar", Chest { gold: 0 });
/// chests.retain(|_, chest| chest.gold > 0);
/// assert!(chests.contains_key("attic") && !chests.contains_key("cellar"));
/// chests.clear();
/// assert!(chests.is_empty());
/// ```
pub struct Table<T> {
    pub(super) layout: Layout,
    pub(super) holder: Option<fn(&T) -> Uuid>,
    /// The slots in use, in the order of their keys. A map would hold every key a second time.
    pub(super) index: Vec<u32>,
    pub(super) entries: Vec<Entry<T>>,
    pub(super) len: usize,
    pub(super) insertions: u32,
    pub(super) recent: Option<Box<Recent<T>>>,
    /// Only if players can see the entities, and those have lists of records or maps.
    pub(super) elements: Option<Box<ElementTracker<T>>>,
    /// The `expected_revision` of the running action, and whether it touched anything newer.
    pub(super) expected_revision: u64,
    pub(super) touched_newer: Cell<bool>,
}

pub(super) struct Entry<T> {
    pub(super) key: Key,
    /// `None` in a free slot, and between a removal and its sealing.
    pub(super) value: Option<T>,
    pub(super) serial: u32,
    pub(super) created: u64,
    pub(super) changed: u64,
    pub(super) in_undo: bool,
}

impl<T: Clone> Entry<T> {
    fn prepare_undo(&mut self, slot: u32, recent: &mut Option<Box<Recent<T>>>) {
        if !self.in_undo {
            self.in_undo = true;
            recent.get_or_insert_default().undo.push((slot, self.value.clone()));
        }
    }
}

impl<T: Record> Table<T> {
    /// An empty table that everyone sees and that is not stored.
    ///
    /// `path` says where it sits in the state tree, with dots between levels. Each collection of
    /// a kind needs a first level of its own; `room` and `players` are taken.
    pub fn new(path: &'static str) -> Self {
        // Not in `record!`, since a record that is only an event or an argument may hold these.
        const {
            if let Some(complaint) = T::OUTLINE.complaint {
                panic!("{}", complaint);
            }
        }
        created_paths::note(path);
        Self {
            layout: Layout { path, keyed: true, stored: false, audience: Audience::Everyone },
            holder: None,
            index: Vec::new(),
            entries: Vec::new(),
            len: 0,
            insertions: 0,
            recent: None,
            elements: None,
            expected_revision: u64::MAX,
            touched_newer: Cell::new(false),
        }
    }

    /// Saves the entities with each checkpoint, and loads them with the room.
    #[must_use]
    pub fn stored(mut self) -> Self {
        self.layout.stored = true;
        self
    }

    /// Shows the table to the room's owner alone.
    #[must_use]
    pub fn owner_only(mut self) -> Self {
        self.layout.audience = Audience::Owner;
        self
    }

    /// Shows the table to no player.
    #[must_use]
    pub fn hidden(mut self) -> Self {
        self.layout.audience = Audience::Nobody;
        self
    }

    /// Shows each entity only to the user that `holder` names.
    #[must_use]
    pub fn private_to(mut self, holder: fn(&T) -> Uuid) -> Self {
        self.holder = Some(holder);
        self
    }

    /// The entity under `key`.
    pub fn get(&self, key: &str) -> Option<&T> {
        self.entry(self.find(key)?).value.as_ref()
    }

    /// The entity under `key`, to change. Only fields that end up different are sent and saved.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut T> {
        let slot = self.find(key)?;
        self.write(slot).as_mut()
    }

    /// Adds or replaces an entity, and returns the one it replaced.
    ///
    /// # Panics
    /// If `key` is longer than 512 bytes.
    pub fn insert(&mut self, key: &str, entity: T) -> Option<T> {
        let slot = self.find(key).unwrap_or_else(|| self.allocate(key));
        let replaced = self.write(slot).replace(entity);
        self.len += usize::from(replaced.is_none());
        replaced
    }

    /// Takes an entity out.
    pub fn remove(&mut self, key: &str) -> Option<T> {
        let slot = self.find(key)?;
        let removed = self.write(slot).take();
        self.len -= usize::from(removed.is_some());
        removed
    }

    /// Whether there is an entity under `key`.
    pub fn contains_key(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// Removes the entities that `keep` turns down.
    pub fn retain(&mut self, mut keep: impl FnMut(&str, &T) -> bool) {
        let unwanted = self.iter().filter(|(key, entity)| !keep(key, entity));
        for key in unwanted.map(|(key, _)| Key::from(key)).collect::<Vec<_>>() {
            self.remove(&key);
        }
    }

    /// Lets `keep` change each entity, and removes those that it turns down.
    ///
    /// ```
    /// houseroom::record! { struct Bullet { x: f32, speed: f32 } }
    ///
    /// let mut bullets = houseroom::Table::new("bullets");
    /// bullets.insert("slow", Bullet { x: 0.0, speed: 1.0 });
    /// bullets.insert("fast", Bullet { x: 0.0, speed: 200.0 });
    /// bullets.retain_mut(|_, bullet| {
    ///     bullet.x += bullet.speed;
    ///     bullet.x < 100.0
    /// });
    /// assert!(bullets.iter().eq([("slow", &Bullet { x: 1.0, speed: 1.0 })]));
    /// ```
    pub fn retain_mut(&mut self, mut keep: impl FnMut(&str, &mut T) -> bool) {
        let unwanted = self.iter_mut().filter_map(|(key, it)| (!keep(key, it)).then(|| key.into()));
        for key in unwanted.collect::<Vec<Key>>() {
            self.remove(&key);
        }
    }

    /// Removes every entity.
    pub fn clear(&mut self) {
        self.retain(|_, _| false);
    }

    /// Keys and entities, in the order of the keys.
    ///
    /// Unlike the methods that take a key, this does not count as touching an entity for an
    /// action's `expected_revision`.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        let entries = self.index.iter().map(|&slot| self.entry(slot));
        entries.filter_map(|entry| Some((entry.key.as_str(), entry.value.as_ref()?)))
    }

    /// Keys and entities to change, in the order of the keys.
    ///
    /// Each entity that it yields is treated as [`get_mut`](Self::get_mut) would: it counts as
    /// touched, and only fields that end up different are sent and saved.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&str, &mut T)> {
        let Self { index, entries, recent, expected_revision, touched_newer, .. } = self;
        let mut unvisited: Vec<_> = entries.iter_mut().map(Some).collect();
        index.iter().filter_map(move |&slot| {
            let entry = unvisited[slot as usize].take().filter(|entry| entry.value.is_some())?;
            *touched_newer.get_mut() |= entry.changed > *expected_revision;
            entry.prepare_undo(slot, recent);
            Some((entry.key.as_str(), entry.value.as_mut()?))
        })
    }

    /// The entities to change, as [`iter_mut`](Self::iter_mut) yields them.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.iter_mut().map(|(_, entity)| entity)
    }

    /// The keys, in order.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.iter().map(|(key, _)| key)
    }

    /// The entities, in the order of their keys.
    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.iter().map(|(_, entity)| entity)
    }

    /// The number of entities.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no entity.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether the running step has written to it.
    pub(crate) fn is_written(&self) -> bool {
        self.recent.as_ref().is_some_and(|recent| !recent.undo.is_empty())
    }

    pub(super) fn removals_after(&self, revision: u64) -> impl Iterator<Item = &Removal> {
        self.recent.iter().flat_map(move |recent| recent.history.after(revision))
    }

    pub(super) fn entry(&self, slot: u32) -> &Entry<T> {
        &self.entries[slot as usize]
    }

    /// Where `key` is in the index, or else where it belongs.
    pub(super) fn position(&self, key: &str) -> Result<usize, usize> {
        self.index.binary_search_by(|&slot| self.entry(slot).key.as_str().cmp(key))
    }

    pub(super) fn slot(&self, key: &str) -> Option<u32> {
        self.position(key).ok().map(|position| self.index[position])
    }

    /// Like `slot`, and counts as touching the entity.
    fn find(&self, key: &str) -> Option<u32> {
        let slot = self.slot(key);
        let newer = match slot {
            Some(slot) => self.entry(slot).changed > self.expected_revision,
            None => self.removals_after(self.expected_revision).any(|gone| gone.key == key),
        };
        self.touched_newer.set(self.touched_newer.get() || newer);
        slot
    }

    fn write(&mut self, slot: u32) -> &mut Option<T> {
        let entry = &mut self.entries[slot as usize];
        entry.prepare_undo(slot, &mut self.recent);
        &mut entry.value
    }

    pub(super) fn allocate(&mut self, key: &str) -> u32 {
        assert!(key.len() <= MAX_KEY_BYTES, "a key in `{}` is too long", self.layout.path);
        let (Ok(position) | Err(position)) = self.position(key);
        let entry = Entry {
            key: key.into(),
            value: None,
            serial: 0,
            created: 0,
            changed: 0,
            in_undo: false,
        };
        let free_slot = self.recent.as_mut().and_then(|recent| recent.free_slots.pop());
        let slot = if let Some(slot) = free_slot {
            self.entries[slot as usize] = entry;
            slot
        } else {
            // Doubling would leave a third of most rooms' memory unused.
            if self.entries.len() == self.entries.capacity() {
                self.entries.reserve_exact(self.entries.len() / 8 + 1);
            }
            self.entries.push(entry);
            u32::try_from(self.entries.len() - 1).expect("a table holds under 2^32 entities")
        };
        self.index.insert(position, slot);
        slot
    }
}
