//! Maps by player are sorted lists, since a tree takes the space of eleven entries for its first.

use litemap::LiteMap;

/// Most rooms only ever have one player, and a list would begin with space for four.
pub(super) fn insert_sparingly<K: Ord, V>(map: &mut LiteMap<K, V>, key: K, value: V) {
    if map.is_empty() {
        *map = LiteMap::with_capacity(1);
    }
    map.insert(key, value);
}
