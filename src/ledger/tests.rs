//! Tables on their own, without a room.

use super::{Collections, Edit, Field, Table, align};

crate::record! {
    struct Bullet { x: i32 }
}

fn all(table: &mut Table<Bullet>) -> Collections<'_> {
    Collections::new().table(table)
}

/// Sealed at revision 1 and sent. The slots are not in the order of the keys.
fn bullets() -> Table<Bullet> {
    let mut table = Table::new("bullets");
    for (key, x) in [("c", 3), ("a", 1), ("b", 2)] {
        table.insert(key, Bullet { x });
    }
    all(&mut table).seal(1);
    all(&mut table).mark_sent(1000);
    table
}

#[test]
fn iter_mut_goes_by_key_skips_what_was_removed_and_is_undone() {
    let mut table = bullets();
    table.remove("b");
    let seen: Vec<_> = table.iter_mut().map(|(key, it)| (key, std::mem::take(&mut it.x))).collect();
    assert_eq!(seen, [("a", 1), ("c", 3)]);
    all(&mut table).roll_back();
    assert!(table.keys().eq(["a", "b", "c"]) && table.values().map(|it| it.x).eq([1, 2, 3]));
}

#[test]
fn retain_mut_sends_only_what_it_changed_or_removed() {
    let mut table = bullets();
    table.retain_mut(|key, bullet| {
        bullet.x = bullet.x.min(2);
        key != "a"
    });
    let mut collections = all(&mut table);
    collections.seal(2);
    let changes = collections.unsent(1);
    let sent = changes.iter().map(|it| (it.key, matches!(it.edit, Edit::Remove { .. })));
    assert!(sent.eq([("a", true), ("c", false)]));
}

#[test]
fn iter_mut_touches_the_entities_that_it_yields() {
    let mut table = bullets();
    table.insert("c", Bullet { x: 9 });
    all(&mut table).seal(2);
    for (count, is_stale) in [(2, false), (3, true)] {
        all(&mut table).expect_revision(1);
        table.values_mut().take(count).for_each(|bullet| bullet.x += 1);
        assert_eq!(all(&mut table).touched_newer(), is_stale);
    }
}

#[test]
fn a_choice_has_the_same_text_for_clients_and_the_store() {
    crate::choice! {
        enum Mode { A, InPlay, HTTPError, Level2Boss, Over = "game-over" }
    }
    const IN_PLAY: &str = Mode::InPlay.as_str();
    let modes = [Mode::A, Mode::InPlay, Mode::HTTPError, Mode::Level2Boss, Mode::Over];
    let texts = ["a", IN_PLAY, "h_t_t_p_error", "level2_boss", "game-over"];
    assert_eq!((modes.map(Mode::as_str), IN_PLAY), (texts, "in_play"));
    assert_eq!(serde_json::json!(modes), serde_json::json!(texts));
}

#[test]
fn elements_are_matched_by_id_until_a_list_is_too_large_to_search() {
    crate::record! { struct Unit { id: u32 } }
    let origins = |old: &[u32], new: &[u32]| {
        let [old, new] =
            [old, new].map(|ids| ids.iter().map(|&id| Unit { id }).collect::<Vec<_>>());
        let [old, new] =
            [&old, &new].map(|units| units.iter().map(Unit::value).collect::<Vec<_>>());
        align::origins(&Unit::shape(), &old, &new)
    };
    let ids: Vec<u32> = (0..4000).collect();
    let moved_far = origins(&ids[..300], &ids[100..400]);
    assert!(moved_far.into_iter().eq((100..300).map(Some).chain([None; 100])));

    let thinned: Vec<u32> = (0..4000).step_by(2).collect();
    assert!(origins(&ids[..400], &thinned[..200]).into_iter().eq((0..400).step_by(2).map(Some)));
    assert!(origins(&ids, &thinned).into_iter().eq([Some(0)].into_iter().chain([None; 1999])));
}
