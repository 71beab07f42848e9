//! The JSON encoding: state is a tree, and changes are a JSON Merge Patch on it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::{Patch, ServerMessage, merge};
use crate::ledger::{Change, CollectionSchema, Edit, Elements, Value};

pub(super) fn encode(message: &ServerMessage<'_>) -> Vec<u8> {
    let mut tree = Tree::new();
    match message {
        ServerMessage::Heartbeat(heartbeat) => tree.write(heartbeat),
        ServerMessage::Notice(notice) => tree.write(notice),
        ServerMessage::Welcome(welcome, None) => tree.write(welcome),
        ServerMessage::Welcome(welcome, Some(snapshot)) => {
            tree.write(welcome);
            tree.out.pop();
            tree.key("state");
            tree.snapshot(*snapshot);
            tree.out.push(b'}');
        }
        ServerMessage::Patch(patch) => {
            tree.out.extend(br#"{"t":"patch""#);
            tree.key("from");
            tree.write(&patch.from);
            tree.key("to");
            tree.write(&patch.to);
            tree.key("changes");
            tree.merge_patch(*patch);
            tree.out.push(b'}');
        }
    }
    tree.out
}

/// The state tree alone.
pub(crate) fn state(snapshot: Patch<'_>) -> String {
    let mut tree = Tree::new();
    tree.snapshot(snapshot);
    String::from_utf8(tree.out).expect("JSON is UTF-8")
}

/// Writes nested objects straight to bytes, given their leaves in order.
struct Tree<'a> {
    out: Vec<u8>,
    /// The keys of the objects that are open, outermost first.
    open: Vec<&'a str>,
    /// Whether an absent field is written as `null`, which deletes it in a merge patch.
    deletes_absent: bool,
}

impl<'a> Tree<'a> {
    fn new() -> Self {
        Self { out: Vec::with_capacity(256), open: Vec::new(), deletes_absent: false }
    }

    fn snapshot(&mut self, snapshot: Patch<'a>) {
        self.out.push(b'{');
        let mut changes = snapshot.visible().peekable();
        for (index, collection) in snapshot.schema.collections.iter().enumerate() {
            if snapshot.viewer.sees(collection.audience) {
                self.enter(0, &collection.path);
            }
            while let Some(change) = changes.next_if(|change| change.collection == index) {
                self.change(collection, change, None);
            }
        }
        self.enter(0, &[]);
        self.out.push(b'}');
    }

    fn merge_patch(&mut self, patch: Patch<'a>) {
        self.deletes_absent = true;
        self.out.push(b'{');
        let mut replaced = BTreeMap::new();
        for change in patch.visible() {
            let (place, elements) = ((change.collection, change.key), change.elements.as_deref());
            let before = match change.edit {
                // A key can appear only once, so the successor's patch does the removal's work.
                Edit::Remove { successor: Some(it) } if patch.viewer.sees(it) => {
                    replaced.extend(elements.map(|elements| (place, elements)));
                    continue;
                }
                Edit::Update { .. } => elements,
                _ => replaced.remove(&place),
            };
            self.change(&patch.schema.collections[change.collection], change, before);
        }
        self.enter(0, &[]);
        self.out.push(b'}');
    }

    /// `before` describes the lists and maps that the client has under the same key.
    fn change(
        &mut self,
        collection: &'a CollectionSchema,
        change: &Change<'a>,
        before: Option<&Elements<'a>>,
    ) {
        self.enter(0, &collection.path);
        let (entity, mask) = match change.edit {
            Edit::Insert(entity) => (entity, u64::MAX),
            Edit::Update { entity, mask } => (entity, mask),
            Edit::Remove { .. } => return self.field(change.key, &Value::Absent),
        };
        if collection.keyed {
            self.enter(self.open.len(), &[change.key]);
        }
        let depth = self.open.len();
        if let (Some(elements), Some(before)) = (&change.elements, before) {
            let patches = merge::leaves(collection, (entity, elements), before);
            for (path, patch) in collection.leaves.iter().zip(&patches) {
                patch.iter().for_each(|patch| self.leaf(depth, path, patch));
            }
            return;
        }
        let mut values = Vec::with_capacity(collection.leaves.len());
        entity.leaves(&mut values);
        for (index, (path, value)) in collection.leaves.iter().zip(&values).enumerate() {
            if collection.selects(mask, index) {
                self.leaf(depth, path, value);
            }
        }
    }

    fn leaf(&mut self, depth: usize, path: &[&'a str], value: &Value<'_>) {
        if let Some((name, parents)) = path.split_last() {
            self.enter(depth, parents);
            self.field(name, value);
        }
    }

    fn field(&mut self, name: &str, value: &Value<'_>) {
        match value {
            Value::Absent if !self.deletes_absent => {}
            Value::Record(fields) => {
                self.key(name);
                self.out.push(b'{');
                fields.iter().for_each(|(name, value)| self.field(name, value));
                self.out.push(b'}');
            }
            _ => {
                self.key(name);
                self.write(value);
            }
        }
    }

    /// Closes and opens objects until exactly `path` is open below the first `depth` levels.
    fn enter(&mut self, depth: usize, path: &[&'a str]) {
        let shared = self.open[depth..].iter().zip(path).take_while(|(a, b)| a == b).count();
        self.out.extend(self.open.drain(depth + shared..).map(|_| b'}'));
        for name in &path[shared..] {
            self.key(name);
            self.out.push(b'{');
            self.open.push(name);
        }
    }

    fn key(&mut self, name: &str) {
        if self.out.last() != Some(&b'{') {
            self.out.push(b',');
        }
        self.write(&name);
        self.out.push(b':');
    }

    fn write(&mut self, value: &impl Serialize) {
        serde_json::to_writer(&mut self.out, value).expect("messages have only text keys");
    }
}
