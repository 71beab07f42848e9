//! Merge patches for entities with lists of records or maps, which JSON and MessagePack share.
//!
//! They follow RFC 7386, with one addition: a map that meets a list edits it. `docs/protocol.md`
//! has the form.

use std::collections::{BTreeMap, BTreeSet};

use compact_str::ToCompactString;

use crate::ledger::{CollectionSchema, Elements, Field, Key, Part, Removed, Value};

const SPLICE: &str = "splice";

/// A patch for each leaf of the entity, or `None` where the client has the leaf
/// already. `before` describes the entity that the client has under the same key.
pub(super) fn leaves<'a>(
    collection: &CollectionSchema,
    (entity, elements): (&'a dyn Field, &Elements<'a>),
    before: &Elements<'a>,
) -> Vec<Option<Value<'a>>> {
    let value = entity.value();
    let new = Part { shape: &collection.shape, value: &value, numbers: elements.numbers };
    let paths = collection.leaves.iter();
    let Some((sent, numbers)) = before.sent else {
        return paths
            .map(|path| Some(overwrite(new.at(path), elements.removed.as_deref())))
            .collect();
    };
    let value = sent.value();
    let old = Part { shape: &collection.shape, value: &value, numbers };
    paths.map(|path| difference(old.at(path), new.at(path))).collect()
}

/// A patch that gives `new` when it meets any earlier version of it.
fn overwrite<'v>(new: Part<'_, 'v>, removed: Option<&Removed<'_>>) -> Value<'v> {
    match new.value {
        Value::Record(_) => Value::Map(
            new.fields().map(|(name, it)| (Key::const_new(name), overwrite(it, removed))).collect(),
        ),
        Value::Map(entries) => {
            let gone = removed.map_or(&[][..], |removed| removed.from(new.numbers));
            let mut gone: BTreeSet<_> = gone.iter().filter_map(|it| it.key.as_ref()).collect();
            let mut patch = Vec::with_capacity(entries.len() + gone.len());
            for ((key, _), (_, entry)) in entries.iter().zip(new.elements()) {
                gone.remove(key);
                patch.push((key.clone(), overwrite(entry, removed)));
            }
            patch.extend(gone.into_iter().map(|key| (key.clone(), Value::Absent)));
            Value::Map(patch)
        }
        other => other.clone(),
    }
}

fn difference<'v>(old: Part<'_, 'v>, new: Part<'_, 'v>) -> Option<Value<'v>> {
    (old.value != new.value).then(|| match (old.value, new.value) {
        (Value::Record(_), Value::Record(_)) => {
            let changed = old.fields().zip(new.fields()).filter_map(|((name, old), (_, new))| {
                Some((Key::const_new(name), difference(old, new)?))
            });
            Value::Map(changed.collect())
        }
        (Value::Map(_), Value::Map(_)) => map_difference(old, new),
        (Value::List(_), Value::List(items)) if new.shape.element().is_some() => {
            list_difference(old, new, items)
        }
        _ => new.value.clone(),
    })
}

fn map_difference<'v>(old: Part<'_, 'v>, new: Part<'_, 'v>) -> Value<'v> {
    let mut gone: BTreeMap<_, _> = old.elements().collect();
    let mut patch = Vec::new();
    for (key, entry) in new.elements() {
        let change = match gone.remove(&key) {
            Some(before) => difference(before, entry),
            None => Some(entry.value.clone()),
        };
        patch.extend(change.and_then(|change| Some((key?.clone(), change))));
    }
    patch.extend(gone.into_keys().flatten().map(|key| (key.clone(), Value::Absent)));
    Value::Map(patch)
}

fn list_difference<'v>(old: Part<'_, 'v>, new: Part<'_, 'v>, items: &[Value<'v>]) -> Value<'v> {
    let origins = new.origins(old).into_iter().enumerate();
    let kept: Vec<_> = origins.filter_map(|(to, from)| Some((from?, to))).collect();
    if kept.is_empty() {
        return new.value.clone();
    }
    let (mut splices, mut next_old, mut next_new) = (Vec::new(), 0, 0);
    for &(from, to) in kept.iter().chain([&(old.value.len(), items.len())]) {
        if (from, to) != (next_old, next_new) {
            let head = [next_new, from - next_old].map(|count| Value::Int(count as i64));
            splices.push(Value::List([&head, &items[next_new..to]].concat()));
        }
        (next_old, next_new) = (from + 1, to + 1);
    }
    let splices = (!splices.is_empty()).then(|| (Key::const_new(SPLICE), Value::List(splices)));
    let changed = kept.into_iter().filter_map(|(from, to)| {
        difference(old.element(from).1, new.element(to).1).map(|it| (to.to_compact_string(), it))
    });
    Value::Map(splices.into_iter().chain(changed).collect())
}
