//! A kind of room that has every sort of list and map, and edits them at random.
//!
//! `tests/fixtures/vault.rs` serves it too, so it uses only the public API.

use std::collections::BTreeMap;

use houseroom::{
    Actor, Collections, Context, Permit, Reject, Reply, RoomKind, SessionId, Single, Table, Uuid,
};

const MAX_ITEMS: usize = 6;
/// Some of these mean something to JavaScript, or in a patch to a list.
const NAMES: [&str; 4] = ["top", "0", "splice", "é.\"x\""];

houseroom::choice! {
    #[derive(Default, PartialOrd, Ord)]
    enum Colour { #[default] Red, DeepBlue, Green = "GREEN" }
}

houseroom::record! {
    #[derive(Default)]
    #[serde(default)]
    struct Gem { weight: f32, colour: Colour, marks: Vec<u8>, note: Option<String> }

    #[derive(Default)]
    #[serde(default)]
    struct Bag { id: u64, gems: Vec<Gem>, counts: BTreeMap<Colour, u8> }

    #[derive(Default)]
    #[serde(default)]
    struct Drawer { best: Option<Gem>, gems: Vec<Gem>, prices: BTreeMap<i32, f32> }

    #[derive(Default)]
    #[serde(default)]
    struct Shelf {
        bags: Vec<Bag>,
        drawers: BTreeMap<String, Drawer>,
        fixed: Drawer,
        spare: Option<Drawer>,
        loose: Option<Vec<Gem>>,
        gifts: Option<BTreeMap<Uuid, Gem>>,
        keeper: Option<SessionId>,
    }

    struct Locker { holder: Uuid, drawer: Drawer }

    #[derive(Default)]
    pub(crate) struct Pocket { gems: Vec<Gem>, met: BTreeMap<SessionId, bool> }
}

pub(crate) struct Vault {
    shelf: Single<Shelf>,
    bags: Table<Bag>,
    lockers: Table<Locker>,
}

#[derive(serde::Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[expect(private_interfaces, reason = "only the rules name these types")]
pub(crate) enum Action {
    Rummage { edits: u8, then_fail: bool },
    Arrange { shelf: Box<Shelf> },
}

impl Vault {
    pub(crate) fn new() -> Self {
        let shelf = Shelf { bags: vec![Bag::default()], ..Shelf::default() };
        Self {
            shelf: Single::new("shelf", shelf).stored(),
            bags: Table::new("bags.by_name").stored(),
            lockers: Table::new("lockers").stored().private_to(|locker| locker.holder),
        }
    }

    fn rummage(&mut self, cx: &mut Context<Self>, by: &Actor) {
        let mut dice = Dice(cx);
        let name = dice.pick(&NAMES);
        match dice.below(24) {
            0 => drop(self.bags.remove(name)),
            1 | 2 => drop(self.bags.insert(name, dice.new_bag())),
            3 => self.bags.values_mut().for_each(|bag| dice.bag(bag)),
            4 => self.bags.retain_mut(|_, bag| {
                dice.bag(bag);
                dice.below(4) > 0
            }),
            5 => drop(self.lockers.remove(name)),
            6..10 => {
                let mut drawer = self.lockers.remove(name).map(|it| it.drawer).unwrap_or_default();
                dice.drawer(&mut drawer);
                self.lockers.insert(name, Locker { holder: by.user_id, drawer });
            }
            10 | 11 => {
                let mut pocket = dice.0.presence_mut(&by.session_id).expect("present").clone();
                dice.gems(&mut pocket.gems);
                let other = self.shelf.keeper.as_ref().unwrap_or(&by.session_id);
                dice.map(&mut pocket.met, other.clone(), |_, it| *it = !*it);
                *cx.presence_mut(&by.session_id).expect("present") = pocket;
            }
            12..16 => dice.list(&mut self.shelf.bags, Dice::new_bag, Dice::bag),
            16..18 => dice.map(&mut self.shelf.drawers, name.into(), Dice::drawer),
            18 => dice.drawer(&mut self.shelf.fixed),
            19 => dice.option(&mut self.shelf.spare, Dice::drawer),
            20 => dice.option(&mut self.shelf.loose, Dice::gems),
            21 | 22 => {
                dice.option(&mut self.shelf.gifts, |dice, it| dice.map(it, by.user_id, Dice::gem))
            }
            _ => self.shelf.keeper = Some(by.session_id.clone()),
        }
    }
}

impl RoomKind for Vault {
    const NAME: &'static str = "vault";
    const POLICY: &'static [Permit<Self>] =
        &[Permit::anyone("RUMMAGE").debounced(), Permit::anyone("ARRANGE").critical()];

    type Action = Action;
    type Presence = Pocket;
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.shelf).table(&mut self.bags).table(&mut self.lockers)
    }

    fn act(&mut self, cx: &mut Context<Self>, by: &Actor, action: Action) -> Result<Reply, Reject> {
        match action {
            Action::Arrange { shelf } => *self.shelf = *shelf,
            Action::Rummage { edits, then_fail } => {
                (0..edits).for_each(|_| self.rummage(cx, by));
                if then_fail {
                    return Err(Reject::precondition("as asked"));
                }
            }
        }
        Ok(Reply::NONE)
    }
}

/// Each method that takes a value makes one random edit to it.
struct Dice<'a, 'cx>(&'a mut Context<'cx, Vault>);

impl Dice<'_, '_> {
    fn below(&mut self, bound: usize) -> usize {
        self.0.random_below(bound as u64) as usize
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    /// Quarters are the same number as 32-bit floats and as decimals.
    fn quarters(&mut self) -> f32 {
        self.below(12) as f32 / 4.0
    }

    fn colour(&mut self) -> Colour {
        self.pick(&[Colour::Red, Colour::DeepBlue, Colour::Green])
    }

    fn gem(&mut self, gem: &mut Gem) {
        match self.below(4) {
            0 => gem.weight = self.quarters(),
            1 => gem.colour = self.colour(),
            2 => gem.marks = vec![7; self.below(3)],
            _ => gem.note = self.pick(&[None, Some("chipped")]).map(Into::into),
        }
    }

    fn gems(&mut self, gems: &mut Vec<Gem>) {
        self.list(gems, |dice| Gem { weight: dice.quarters(), ..Gem::default() }, Self::gem);
    }

    fn new_bag(&mut self) -> Bag {
        let mut bag = Bag { id: self.below(1000) as u64, ..Bag::default() };
        (0..3).for_each(|_| self.bag(&mut bag));
        bag
    }

    fn bag(&mut self, bag: &mut Bag) {
        match (self.below(2), self.colour()) {
            (0, _) => self.gems(&mut bag.gems),
            (_, colour) => self.map(&mut bag.counts, colour, |_, it| *it = it.wrapping_add(1)),
        }
    }

    fn drawer(&mut self, drawer: &mut Drawer) {
        match (self.below(5), self.pick(&[-1, 0, 300])) {
            (0, _) => self.option(&mut drawer.best, Self::gem),
            (1 | 2, _) => self.gems(&mut drawer.gems),
            (_, key) => self.map(&mut drawer.prices, key, |dice, it| *it = dice.quarters()),
        }
    }

    fn option<T: Default>(&mut self, option: &mut Option<T>, edit: impl Fn(&mut Self, &mut T)) {
        match self.below(5) {
            0 => *option = None,
            _ => edit(self, option.get_or_insert_default()),
        }
    }

    fn map<K: Ord, V: Default>(
        &mut self,
        map: &mut BTreeMap<K, V>,
        key: K,
        edit: impl Fn(&mut Self, &mut V),
    ) {
        match self.below(12) {
            0 => map.clear(),
            1..3 => drop(map.remove(&key)),
            _ => edit(self, map.entry(key).or_default()),
        }
    }

    fn list<T>(
        &mut self,
        list: &mut Vec<T>,
        make: fn(&mut Self) -> T,
        edit: fn(&mut Self, &mut T),
    ) {
        let (at, other) = (self.below(list.len() + 1), self.below(list.len().max(1)));
        match self.below(24) {
            0 => list.clear(),
            1 => list.reverse(),
            2 | 3 => list.iter_mut().for_each(|item| edit(self, item)),
            4 if at < list.len() => list.swap(at, other),
            5..8 if at < list.len() => drop(list.remove(at)),
            8..14 if at < list.len() => edit(self, &mut list[at]),
            _ => list.insert(at, make(self)),
        }
        if list.len() > MAX_ITEMS {
            list.remove(0);
        }
    }
}
