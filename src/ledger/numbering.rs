//! Gives each element of a list or map a number that it keeps for as long as it is there.

use std::collections::{BTreeMap, VecDeque};

use super::{Key, Shape, Value, align};

/// The numbers within a value, in a tree of the same form.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Numbers {
    /// That of an element, a list or a map. No other in the table has it until the room unloads.
    pub(crate) own: u64,
    /// One per element, or one per field of a record that has elements in it.
    pub(super) children: Vec<Numbers>,
}

/// An element that was removed from a list or map.
pub(crate) struct Gone {
    pub(super) holder: u64,
    pub(crate) number: u64,
    pub(crate) key: Option<Key>,
    revision: u64,
}

impl Gone {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.key.as_ref().map_or(0, Key::len)
    }
}

#[derive(Default)]
pub(super) struct Numbering {
    last: u64,
    gone: VecDeque<Gone>,
    gone_bytes: usize,
    /// The oldest revision from which every later removal is still known.
    pub(super) floor: u64,
    /// When an entry with maps in it was last removed, whose own keys went unrecorded.
    pub(super) maps_dropped: u64,
}

impl Numbering {
    /// Turns the numbers of `old` into those of `new`.
    pub(super) fn follow(
        &mut self,
        shape: &Shape,
        [old, new]: [&Value<'_>; 2],
        numbers: &mut Numbers,
        revision: u64,
    ) {
        if let Some(element) = shape.element() {
            return self.follow_elements(element, [old, new], numbers, revision);
        }
        for (index, (_, field)) in shape.fields().iter().enumerate() {
            let has_elements = field.has_elements();
            if numbers.children.len() == index {
                numbers.children.reserve_exact(shape.fields().len() - index);
                numbers.children.push(if has_elements { self.next() } else { Numbers::default() });
            }
            if has_elements {
                let versions = [old.field(index), new.field(index)];
                self.follow(field, versions, &mut numbers.children[index], revision);
            }
        }
    }

    fn follow_elements(
        &mut self,
        element: &Shape,
        [old, new]: [&Value<'_>; 2],
        numbers: &mut Numbers,
        revision: u64,
    ) {
        let origins = match (old, new) {
            (Value::List(old), Value::List(new)) => align::origins(element, old, new),
            (Value::Map(old), Value::Map(new)) => {
                let indices: BTreeMap<_, _> = old.iter().map(|(key, _)| key).zip(0..).collect();
                new.iter().map(|(key, _)| indices.get(key).copied()).collect()
            }
            _ => vec![None; new.len()],
        };
        let mut unclaimed: Vec<_> = numbers.children.drain(..).map(Some).collect();
        numbers.children = Vec::with_capacity(origins.len());
        let is_nested = element.has_elements();
        for (index, origin) in origins.into_iter().enumerate() {
            let mut child =
                origin.and_then(|at| unclaimed[at].take()).unwrap_or_else(|| self.next());
            let before = origin.map_or(&Value::Absent, |at| old.element(at).1);
            let (_, after) = new.element(index);
            if is_nested && before != after {
                self.follow(element, [before, after], &mut child, revision);
            }
            numbers.children.push(child);
        }
        for (index, child) in unclaimed.into_iter().enumerate() {
            let Some(Numbers { own: number, .. }) = child else { continue };
            let key = old.element(index).0.cloned();
            if key.is_some() && element.has_map() {
                self.maps_dropped = revision;
            }
            let gone = Gone { holder: numbers.own, number, key, revision };
            self.gone_bytes += gone.bytes();
            self.gone.push_back(gone);
        }
    }

    fn next(&mut self) -> Numbers {
        self.last += 1;
        Numbers { own: self.last, children: Vec::new() }
    }

    pub(super) fn gone_after(&self, revision: u64) -> impl Iterator<Item = &Gone> {
        self.gone.iter().rev().take_while(move |gone| gone.revision > revision)
    }

    pub(super) fn trim(&mut self, max_bytes: usize) {
        while self.gone_bytes > max_bytes
            && let Some(forgotten) = self.gone.pop_front()
        {
            self.gone_bytes -= forgotten.bytes();
            self.floor = forgotten.revision;
        }
    }
}
