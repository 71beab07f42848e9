//! All the collections of one room, handled together.

use super::tracked::{Span, Tracked};
use super::{Change, Record, Row, Schema, SchemaError, Single, Table};

/// The list of a room's collections. Keep its order from one release of your game to the next.
pub struct Collections<'a>(Vec<&'a mut dyn Tracked>);

/// What a step turned out to change.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sealed {
    pub(crate) anything: bool,
    pub(crate) stored_state: bool,
    pub(crate) unstored_state: bool,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum RowError {
    #[error("it has rows of `{0}`, which is not a stored collection of this kind")]
    UnknownCollection(String),
    #[error("the row `{key}` of `{collection}` is unreadable: {cause}")]
    Unreadable { collection: String, key: String, cause: serde_json::Error },
}

impl Default for Collections<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Collections<'a> {
    /// An empty list.
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Adds a table.
    #[must_use]
    pub fn table<T: Record>(mut self, table: &'a mut Table<T>) -> Self {
        // One allocation suits most kinds, and an empty list needs none.
        self.0.reserve(12usize.saturating_sub(self.0.len()));
        self.0.push(table);
        self
    }

    /// Adds a single.
    #[must_use]
    pub fn single<T: Record>(self, single: &'a mut Single<T>) -> Self {
        self.table(&mut single.0)
    }

    /// Adds another list, such as that of a part of your state.
    #[must_use]
    pub fn and(mut self, mut others: Self) -> Self {
        self.0.append(&mut others.0);
        self
    }

    /// Puts the two collections that every room has in front.
    pub(crate) fn after<R: Record, P: Record>(
        mut self,
        room: &'a mut Single<R>,
        players: &'a mut Table<P>,
    ) -> Self {
        self.0.insert(0, players);
        self.0.insert(0, &mut room.0);
        self
    }

    pub(crate) fn schema(&self) -> Result<Schema, SchemaError> {
        Schema::new(self.0.iter().map(|table| table.schema()).collect())
    }

    /// Numbers the elements of lists and maps. Call it once, between steps and before anyone joins.
    pub(crate) fn track_elements(&mut self, epoch: u64) {
        self.0.iter_mut().for_each(|table| table.track_elements(epoch));
    }

    /// The path of a collection that is stored, if there is one.
    pub(crate) fn first_stored(&self) -> Option<&'static str> {
        self.0.iter().map(|table| table.layout()).find(|it| it.stored).map(|it| it.path)
    }

    /// Starts watching for reads and writes of entities changed after `revision`.
    pub(crate) fn expect_revision(&mut self, revision: u64) {
        self.0.iter_mut().for_each(|table| table.expect_revision(revision));
    }

    /// Ends the watch, and says whether it saw any.
    pub(crate) fn touched_newer(&mut self) -> bool {
        let touched = self.0.iter().any(|table| table.touched_newer());
        self.expect_revision(u64::MAX);
        touched
    }

    /// The path of a float that the running step has left NaN or infinite, which no client could read.
    pub(crate) fn non_finite(&self) -> Option<String> {
        self.0.iter().find_map(|table| table.non_finite())
    }

    pub(crate) fn seal(&mut self, revision: u64) -> Sealed {
        let mut sealed = Sealed::default();
        for table in &mut self.0 {
            if table.seal(revision) {
                sealed.anything = true;
                sealed.stored_state |= table.layout().stored;
                sealed.unstored_state |= !table.layout().stored;
            }
        }
        sealed
    }

    /// Undoes the step's writes. Returns whether there were any.
    pub(crate) fn roll_back(&mut self) -> bool {
        self.0.iter_mut().fold(false, |wrote, table| table.roll_back() | wrote)
    }

    /// The changes since the last patch, which ended at `sent_revision`.
    pub(crate) fn unsent(&self, sent_revision: u64) -> Vec<Change<'_>> {
        self.changes(Span::Unsent(sent_revision))
    }

    /// What a client at `revision` has missed, unless history no longer reaches back to it.
    pub(crate) fn missed_since(&self, revision: u64) -> Option<Vec<Change<'_>>> {
        let can_patch = !self.0.iter().any(|table| table.replaced_maps_after(revision));
        (can_patch && self.covers(revision)).then(|| self.changes(Span::After(revision)))
    }

    /// For a client that is at `revision` or anywhere after it.
    pub(crate) fn removed_since(&self, revision: u64) -> Option<Vec<Change<'_>>> {
        self.covers(revision).then(|| self.changes(Span::Removals(revision)))
    }

    fn covers(&self, revision: u64) -> bool {
        self.0.iter().all(|table| table.history_floor() <= revision)
    }

    /// Every entity, as an insertion.
    pub(crate) fn snapshot(&self) -> Vec<Change<'_>> {
        self.changes(Span::Everything)
    }

    fn changes(&self, span: Span) -> Vec<Change<'_>> {
        let mut changes = Vec::with_capacity(8);
        for (collection, table) in self.0.iter().enumerate() {
            table.changes(collection, span, &mut changes);
        }
        changes
    }

    pub(crate) fn mark_sent(&mut self, history_bytes: usize) {
        self.0.iter_mut().for_each(|table| table.mark_sent(history_bytes));
    }

    pub(crate) fn load(&mut self, row: &Row) -> Result<(), RowError> {
        let Row { collection, key, revision, state: Some(state) } = row else {
            return Ok(());
        };
        self.0
            .iter_mut()
            .find(|table| table.layout().stored && table.layout().path == collection)
            .ok_or_else(|| RowError::UnknownCollection(collection.to_string()))?
            .load(key, state, *revision)
            .map_err(|cause| RowError::Unreadable {
                collection: collection.to_string(),
                key: key.to_string(),
                cause,
            })
    }

    pub(crate) fn mark_all_unsaved(&mut self, revision: u64) {
        self.0.iter_mut().for_each(|table| table.mark_all_unsaved(revision));
    }

    /// The rows changed since the last confirmed checkpoint, as they are now.
    pub(crate) fn unsaved_rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        self.0.iter().for_each(|table| table.unsaved_rows(&mut rows));
        rows
    }

    pub(crate) fn stored_rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        self.0.iter().for_each(|table| table.stored_rows(&mut rows));
        rows
    }

    pub(crate) fn shrink(&mut self) {
        self.0.iter_mut().for_each(|table| table.shrink());
    }

    pub(crate) fn mark_saved(&mut self, revision: u64) {
        self.0.iter_mut().for_each(|table| table.mark_saved(revision));
    }
}
