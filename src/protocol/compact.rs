//! The MessagePack encoding: patches and heartbeats are flat arrays, entities go by handle, and
//! fields by position. `docs/protocol.md` has the grammar.

use rmp_serde::config::{DefaultConfig, HumanReadableConfig, StructMapConfig};
use serde::{Serialize, Serializer};

use super::{Patch, ServerMessage, Welcome, merge};
use crate::ledger::{Edit, Value};

/// Takes the place of a patch's span, which is never zero.
const HEARTBEAT: u8 = 0;
/// Takes the place of an update's mask, which is never zero.
const REMOVED: i64 = 0;

pub(super) fn encode(message: &ServerMessage<'_>) -> Vec<u8> {
    let mut out = Vec::with_capacity(128);
    let mut writer = serializer(&mut out);
    match message {
        ServerMessage::Welcome(welcome, None) => welcome.serialize(&mut writer),
        ServerMessage::Welcome(welcome, Some(snapshot)) => {
            let state = operations(*snapshot, None);
            WelcomeWithState { welcome, schema: describe(*snapshot), state }.serialize(&mut writer)
        }
        ServerMessage::Patch(patch) => {
            writer.collect_seq(operations(*patch, Some(patch.to - patch.from)))
        }
        ServerMessage::Heartbeat(beat) => {
            (HEARTBEAT, beat.server_time_ms, beat.revision, beat.last_persisted_revision)
                .serialize(&mut writer)
        }
        ServerMessage::Notice(notice) => notice.serialize(&mut writer),
    }
    .expect("writing to memory cannot fail");
    out
}

type Writer<'a> =
    rmp_serde::Serializer<&'a mut Vec<u8>, HumanReadableConfig<StructMapConfig<DefaultConfig>>>;

/// Writes structs as maps and UUIDs as text, as JSON does.
pub(super) fn serializer(out: &mut Vec<u8>) -> Writer<'_> {
    rmp_serde::Serializer::new(out).with_struct_map().with_human_readable()
}

#[derive(Serialize)]
struct WelcomeWithState<'a> {
    #[serde(flatten)]
    welcome: &'a Welcome<'a>,
    schema: Vec<Option<Description>>,
    state: Vec<Value<'a>>,
}

#[derive(Serialize)]
struct Description {
    path: String,
    keyed: bool,
    fields: Vec<String>,
}

fn describe(snapshot: Patch<'_>) -> Vec<Option<Description>> {
    let collections = snapshot.schema.collections.iter();
    collections
        .map(|collection| {
            snapshot.viewer.sees(collection.audience).then(|| Description {
                path: collection.path.join("."),
                keyed: collection.keyed,
                fields: collection.leaves.iter().map(|path| path.join(".")).collect(),
            })
        })
        .collect()
}

fn operations(patch: Patch<'_>, span: Option<u64>) -> Vec<Value<'_>> {
    let collections = &patch.schema.collections;
    let mut out = Vec::with_capacity(patch.changes.len() * 6 + 1);
    out.extend(span.map(|span| Value::Int(span.cast_signed())));
    let mut leaves = Vec::with_capacity(16);
    for change in patch.visible() {
        let collection = &collections[change.collection];
        let handle = change.slot as usize * collections.len() + change.collection;
        if let (Edit::Update { entity, .. }, Some(elements)) = (change.edit, &change.elements)
            && elements.sent.is_some()
        {
            let patches = merge::leaves(collection, (entity, elements), elements);
            let mask = patches.iter().fold(0, |mask, it| (mask << 1) | i64::from(it.is_some()));
            // The steps of a burst may have undone each other.
            if mask != 0 {
                out.extend([handle as i64, -mask].map(Value::Int));
                out.extend(patches.into_iter().flatten());
            }
            continue;
        }
        out.push(Value::Int(handle as i64));
        match change.edit {
            Edit::Remove { .. } => out.push(Value::Int(REMOVED)),
            Edit::Insert(entity) => {
                out.push(Value::Text(change.key));
                entity.leaves(&mut out);
            }
            Edit::Update { entity, mask } => {
                let mask = mask & ((1 << collection.leaves.len()) - 1);
                out.push(Value::Int(mask.cast_signed()));
                entity.leaves(&mut leaves);
                let changed =
                    leaves.drain(..).enumerate().filter(|(at, _)| collection.selects(mask, *at));
                out.extend(changed.map(|(_, value)| value));
            }
        }
    }
    out
}
