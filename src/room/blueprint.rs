//! A registered kind of room, checked for the mistakes that would otherwise show only in play.

use std::ops::RangeInclusive;
use std::sync::{Arc, LazyLock};

use super::erased::{self, Game};
use super::info::RoomInfo;
use super::variant::variant_names;
use crate::game::{
    Grant, Lifetime, MAX_CAPACITY, Matching, Named, RoomKind, Signatures, Storage, StoredEntity,
    Terms, UpgradeError, has_own_admit,
};
use crate::ledger::{Schema, SchemaError, Single, created_paths};
use crate::protocol::{Form, Reject};

#[derive(Debug, thiserror::Error)]
pub(crate) enum DeclarationError {
    #[error(transparent)]
    Schema(#[from] SchemaError),
    #[error("the collection `{0}` is missing from `collections`")]
    Unlisted(&'static str),
    #[error("`Action` must be an enum without serde's `tag` or `untagged`")]
    NotAnEnum,
    #[error(
        "`{0}` is in `POLICY`, but no variant of `Action` has that name; is `rename_all` missing?"
    )]
    NoVariant(&'static str),
    #[error("the action `{0}` needs exactly one line in `POLICY`")]
    PolicyLines(&'static str),
    #[error("two actions have the number {0}")]
    RepeatedNumber(u16),
    #[error("`setup` has two hooks for `{0}`")]
    RepeatedHook(&'static str),
    #[error("`setup` describes the result of `{0}`, which is no action")]
    StrayResult(&'static str),
    #[error("`setup` describes `{0}` twice")]
    RepeatedDescription(&'static str),
    #[error("`setup` gives it a second {0}")]
    Second(&'static str),
    #[error("the figures of its queue must be numbers, and its ranges 0 or more")]
    UnsoundQueue,
    #[error("its {0} must be from {first} to {last}", first = .1.start(), last = .1.end())]
    OutOfRange(&'static str, RangeInclusive<u64>),
    #[error("it is temporary, so the collection `{0}` cannot be `stored`")]
    StoredButTemporary(&'static str),
}

pub(crate) struct Blueprint {
    pub(crate) name: &'static str,
    pub(crate) version: u32,
    pub(crate) one_per_owner: bool,
    pub(crate) schema: Schema,
    pub(crate) terms: Terms,
    pub(crate) matching: Matching,
    pub(crate) signatures: Signatures,
    /// Whether a stranger would be stuck in a room that everyone has left.
    pub(super) needs_owner: bool,
    /// Whether it may limit its players in `admit`, which sees no seats.
    pub(super) needs_rehearsal: bool,
    /// Whether a room is made at once, since its rules may refuse it or nothing could be loaded.
    /// Otherwise it is only recorded, and set up when it is first loaded.
    pub(crate) is_made_at_once: bool,
    pub(super) has_join_hook: bool,
    pub(super) has_join_job: bool,
    /// The names of the jobs that it has hooks for.
    pub(crate) jobs: Vec<&'static str>,
    numbers: Vec<Option<u16>>,
    pub(super) actions: Vec<(&'static str, Storage)>,
    arg_forms: LazyLock<Vec<Form>, Box<dyn FnOnce() -> Vec<Form> + Send>>,
    pub(super) upgrade: fn(u32, &mut Vec<StoredEntity>) -> Result<(), UpgradeError>,
    pub(super) build: Box<dyn Fn() -> Box<dyn Game> + Send + Sync>,
}

impl Blueprint {
    pub(crate) fn new<K: RoomKind>(
        blank: impl Fn() -> K + Send + Sync + 'static,
    ) -> Result<Self, DeclarationError> {
        const { assert!(K::VERSION >= 1, "versions of stored state start at 1") };
        let (sample, made) = created_paths::during(&blank);
        let setup = Arc::new(sample.setup());
        let needs_rehearsal = setup.join.is_none() && has_own_admit(&sample);
        let (mut sample, mut info) =
            (erased::erase(sample, Arc::clone(&setup)), Single::new("room", RoomInfo::default()));
        let collections = sample.collections(&mut info);
        let (schema, terms) = (collections.schema()?, setup.terms);
        check_terms(terms)?;
        check_matching(setup.matching, terms)?;
        setup.repeated.map_or(Ok(()), |what| Err(DeclarationError::Second(what)))?;
        if let (Lifetime::Temporary, Some(path)) = (terms.lifetime, collections.first_stored()) {
            return Err(DeclarationError::StoredButTemporary(path));
        }
        let hooks = [
            names(&setup.questions),
            names(&setup.jobs),
            names(&setup.messages),
            names(&setup.returns),
        ];
        if let Some(name) = hooks.into_iter().find_map(|names| first_repeated(names.into_iter())) {
            return Err(DeclarationError::RepeatedHook(name));
        }
        let permits = || K::POLICY.iter().chain(setup.actions.iter().map(|(permit, _)| permit));
        if let Some(number) = first_repeated(permits().filter_map(|permit| permit.number)) {
            return Err(DeclarationError::RepeatedNumber(number));
        }
        let is_listed =
            |path: &&str| schema.collections.iter().any(|it| it.path.join(".") == *path);
        if let Some(path) = made.into_iter().find(|path| !is_listed(path)) {
            return Err(DeclarationError::Unlisted(path));
        }
        let added_forms = setup.arg_forms.clone();
        let blueprint = Self {
            name: K::NAME,
            version: K::VERSION,
            one_per_owner: K::ONE_PER_OWNER,
            schema,
            terms,
            matching: setup.matching,
            signatures: setup.signatures.clone(),
            needs_owner: !setup.matching.takes_deserted_rooms
                && permits().any(|it| it.is_for_owner),
            needs_rehearsal,
            is_made_at_once: setup.create.is_some()
                || setup.join.is_some()
                || terms.lifetime == Lifetime::Temporary,
            has_join_hook: setup.join.is_some(),
            has_join_job: setup.join_job.is_some(),
            jobs: names(&setup.jobs).into_iter().chain(setup.join_job).collect(),
            numbers: permits().map(|permit| permit.number).collect(),
            actions: permits().map(|permit| (permit.action, permit.storage)).collect(),
            arg_forms: LazyLock::new(Box::new(move || arg_forms::<K>(&added_forms))),
            upgrade: K::upgrade,
            build: Box::new(move || erased::erase(blank(), Arc::clone(&setup))),
        };
        check_policy::<K>()?;
        if let Some(name) = first_repeated(blueprint.action_names()) {
            return Err(DeclarationError::RepeatedHook(name));
        }
        blueprint.check_signatures()?;
        Ok(blueprint)
    }

    fn check_signatures(&self) -> Result<(), DeclarationError> {
        let Signatures { results, events, .. } = &self.signatures;
        let is_stray = |name: &&str| self.action_names().all(|action| action != *name);
        if let Some(name) = results.iter().map(|it| it.0).find(is_stray) {
            return Err(DeclarationError::StrayResult(name));
        }
        let repeated = [results, events].map(|all| first_repeated(all.iter().map(|it| it.0)));
        repeated
            .into_iter()
            .flatten()
            .next()
            .map_or(Ok(()), |name| Err(DeclarationError::RepeatedDescription(name)))
    }

    /// In the order of the policy table, and then those that `setup` adds.
    pub(crate) fn action_names(&self) -> impl Iterator<Item = &'static str> {
        self.actions.iter().map(|(name, _)| *name)
    }

    /// In the order of `action_names`.
    pub(crate) fn arg_forms(&self) -> &[Form] {
        &self.arg_forms
    }

    /// Where an action is in the policy table. `#7` stands for the one with that number.
    pub(super) fn action_index(&self, action: &str) -> Option<usize> {
        self.action_names().position(|name| name == action).or_else(|| {
            let number = action.strip_prefix('#')?.parse().ok()?;
            self.numbers.iter().position(|it| *it == Some(number))
        })
    }

    pub(crate) fn is_temporary(&self) -> bool {
        self.terms.lifetime == Lifetime::Temporary
    }

    pub(crate) fn check_grant(&self, grant: &Grant) -> Result<(), Reject> {
        (self.build)().check_grant(grant)
    }
}

fn check_policy<K: RoomKind>() -> Result<(), DeclarationError> {
    let variants = variant_names::<K::Action>().ok_or(DeclarationError::NotAnEnum)?;
    let actions = || K::POLICY.iter().map(|permit| permit.action);
    if let Some(stray) = actions().find(|name| !variants.contains(name)) {
        return Err(DeclarationError::NoVariant(stray));
    }
    let lines = |variant: &str| actions().filter(|name| *name == variant).count();
    variants
        .iter()
        .find(|it| lines(it) != 1)
        .map_or(Ok(()), |it| Err(DeclarationError::PolicyLines(it)))
}

fn arg_forms<K: RoomKind>(added: &[fn() -> Form]) -> Vec<Form> {
    let variants = match Form::of::<K::Action>() {
        Form::Variants(variants) => variants,
        _ => Vec::new(),
    };
    let own = K::POLICY.iter().map(|permit| {
        let variant = variants.iter().find(|(name, _)| *name == permit.action);
        variant.map_or(Form::Unknown, |(_, form)| form.clone())
    });
    own.chain(added.iter().map(|form| form())).collect()
}

fn names<H: ?Sized>(hooks: &Named<H>) -> Vec<&'static str> {
    hooks.iter().map(|(name, _)| *name).collect()
}

fn first_repeated<T: PartialEq>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut items: Vec<T> = items.collect();
    let position = (1..items.len()).find(|&at| items[..at].contains(&items[at]))?;
    Some(items.swap_remove(position))
}

fn check_terms(terms: Terms) -> Result<(), DeclarationError> {
    const DAY_MS: u64 = 24 * 60 * 60 * 1000;
    let expiry_ms = terms.lifetime.unused_ms().filter(|_| terms.lifetime != Lifetime::Temporary);
    let figures = [
        ("tick rate", terms.tick_rate.map(u64::from), 1..=250),
        ("patch rate", terms.patch_rate.map(u64::from), 1..=terms.tick_rate.unwrap_or(250).into()),
        ("capacity", terms.capacity.map(|players| players as u64), 1..=MAX_CAPACITY as u64),
        ("reconnect window in milliseconds", terms.reconnect_window_ms, 0..=DAY_MS),
        (
            "limit of sessions per user",
            terms.sessions_per_user.map(|it| it as u64),
            1..=MAX_CAPACITY as u64,
        ),
        ("time until expiry in milliseconds", expiry_ms, 1000..=36_500 * DAY_MS),
    ];
    for (name, figure, range) in figures {
        if figure.is_some_and(|figure| !range.contains(&figure)) {
            return Err(DeclarationError::OutOfRange(name, range));
        }
    }
    Ok(())
}

fn check_matching(
    Matching { filters, queue, .. }: Matching,
    terms: Terms,
) -> Result<(), DeclarationError> {
    // A room is filed under each combination of its filters.
    if filters.len() > 4 {
        return Err(DeclarationError::OutOfRange("number of filters", 0..=4));
    }
    let largest = terms.capacity.unwrap_or(usize::MAX).min(100);
    match queue {
        _ if first_repeated(filters.iter()).is_some() => {
            Err(DeclarationError::Second("filter of one name"))
        }
        Some(queue) if !(2..=largest).contains(&queue.size) => {
            Err(DeclarationError::OutOfRange("queue's size", 2..=largest as u64))
        }
        Some(queue) if !queue.is_sound() => Err(DeclarationError::UnsoundQueue),
        _ => Ok(()),
    }
}
