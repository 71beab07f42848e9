//! A client's copy of the state, written from `docs/protocol.md` alone. It shares no code with the
//! encoders that it checks, and panics at anything that breaks the protocol.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

#[derive(Clone, Default)]
pub(crate) struct Mirror {
    pub(crate) state: Value,
    pub(crate) revision: u64,
    schema: Vec<Value>,
    keys: HashMap<u64, String>,
}

impl Mirror {
    /// Applies a JSON message, and returns it.
    pub(crate) fn receive_json(&mut self, bytes: &[u8]) -> Value {
        let message: Value = serde_json::from_slice(bytes).expect("valid JSON");
        if message["t"] == "patch" {
            assert_eq!(message["from"], self.revision, "a patch starts at the client's revision");
            merge(&mut self.state, &message["changes"]);
        } else if let Some(state) = message.get("state") {
            self.state = state.clone();
        }
        self.note_revision(message)
    }

    /// Applies a MessagePack message, and returns its envelope as JSON would have it.
    pub(crate) fn receive_message_pack(&mut self, bytes: &[u8]) -> Value {
        let message = match rmp_serde::from_slice(bytes).expect("valid MessagePack") {
            Value::Array(items) if items[0] == 0 => json!({
                "t": "heartbeat",
                "server_time_ms": items[1],
                "revision": items[2],
                "last_persisted_revision": items[3],
            }),
            Value::Array(items) => {
                self.operate(&items[1..]);
                json!({ "t": "patch", "from": self.revision, "to": self.revision + number(&items[0]) })
            }
            message => message,
        };
        if let Some(Value::Array(operations)) = message.get("state") {
            self.schema = message["schema"].as_array().expect("a schema").clone();
            (self.state, self.keys) = (json!({}), HashMap::new());
            for collection in self.schema.iter().filter(|it| !it.is_null()) {
                descend(&mut self.state, text(&collection["path"]).split('.'));
            }
            self.operate(operations);
        }
        self.note_revision(message)
    }

    fn note_revision(&mut self, message: Value) -> Value {
        match text(&message["t"]) {
            "patch" => self.revision = number(&message["to"]),
            "welcome" if message.get("state").is_some() => {
                self.revision = number(&message["revision"])
            }
            "welcome" | "heartbeat" => {
                assert_eq!(message["revision"], self.revision, "in {message}")
            }
            "ack" | "reject" => {
                assert!(number(&message["revision"]) <= self.revision, "early: {message}")
            }
            _ => {}
        }
        message
    }

    fn operate(&mut self, operations: &[Value]) {
        let mut items = operations.iter();
        while let Some(handle) = items.next().map(number) {
            let collection = &self.schema[handle as usize % self.schema.len()];
            let fields = collection["fields"].as_array().expect("a visible collection");
            let holder = descend(&mut self.state, text(&collection["path"]).split('.'));
            let operation = items.next().expect("an operation");
            let merges = operation.as_i64().is_some_and(i64::is_negative);
            let mask = match operation {
                Value::String(key) => {
                    assert!(
                        self.keys.insert(handle, key.clone()).is_none(),
                        "handle {handle} is in use"
                    );
                    u64::MAX
                }
                mask => mask.as_i64().expect("a mask").unsigned_abs(),
            };
            if mask == 0 {
                let key = self.keys.remove(&handle).expect("a known handle");
                holder.as_object_mut().and_then(|map| map.remove(&key)).expect("a known entity");
                continue;
            }
            let key = (collection["keyed"] == true).then(|| self.keys[&handle].as_str());
            let entity = descend(holder, key);
            for (index, field) in fields.iter().enumerate() {
                if (mask >> (fields.len() - 1 - index)) & 1 == 1 {
                    set(entity, text(field), items.next().expect("a value per field"), merges);
                }
            }
        }
    }

    /// The state, less the three fields that only snapshots keep current.
    pub(crate) fn comparable(&self) -> Value {
        comparable(self.state.clone())
    }
}

pub(crate) fn comparable(mut state: Value) -> Value {
    for field in ["revision", "server_time_ms", "last_persisted_revision"] {
        state["room"].as_object_mut().expect("a room").remove(field);
    }
    state
}

pub(crate) fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or_else(|| panic!("{value} is not a whole number"))
}

pub(crate) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text"))
}

/// RFC 7386, except that a map edits a list.
fn merge(target: &mut Value, patch: &Value) {
    let Value::Object(changes) = patch else { return target.clone_from(patch) };
    if let Value::Array(list) = target {
        return edit_list(list, changes);
    }
    if !target.is_object() {
        *target = Map::new().into();
    }
    let map = target.as_object_mut().expect("it was just made one");
    for (key, change) in changes {
        match change {
            Value::Null => drop(map.remove(key)),
            _ => merge(map.entry(key).or_insert(Value::Null), change),
        }
    }
}

fn edit_list(list: &mut Vec<Value>, changes: &Map<String, Value>) {
    for splice in changes.get("splice").map_or(&[][..], |it| it.as_array().expect("splices")) {
        let [at, count, items @ ..] = &splice.as_array().expect("a splice")[..] else {
            panic!("{splice} is too short");
        };
        let at = number(at) as usize;
        list.splice(at..at + number(count) as usize, items.iter().cloned());
    }
    for (index, change) in changes.iter().filter(|(key, _)| *key != "splice") {
        merge(&mut list[index.parse::<usize>().expect("an index")], change);
    }
}

fn descend<'a, 'p>(tree: &'a mut Value, path: impl IntoIterator<Item = &'p str>) -> &'a mut Value {
    path.into_iter().fold(tree, |node, name| {
        node.as_object_mut().expect("a map").entry(name).or_insert_with(|| Map::new().into())
    })
}

fn set(entity: &mut Value, field: &str, value: &Value, merges: bool) {
    let mut path = field.split('.');
    let name = path.next_back().expect("a name");
    let parent = descend(entity, path).as_object_mut().expect("a map");
    match value {
        Value::Null => drop(parent.remove(name)),
        _ if merges => merge(parent.entry(name).or_insert(Value::Null), value),
        _ => drop(parent.insert(name.into(), value.clone())),
    }
}
