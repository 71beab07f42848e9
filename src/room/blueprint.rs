//! A registered kind of room, checked for the mistakes that would otherwise show only in play.

use super::erased::{self, Game};
use super::info::RoomInfo;
use super::variant::variant_names;
use crate::game::{Grant, RoomKind, Storage, StoredEntity, UpgradeError};
use crate::ledger::{Schema, SchemaError, Single, created_paths};
use crate::protocol::Reject;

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
}

pub(crate) struct Blueprint {
    pub(crate) name: &'static str,
    pub(crate) version: u32,
    pub(crate) one_per_owner: bool,
    pub(crate) schema: Schema,
    pub(super) actions: Vec<(&'static str, Storage)>,
    pub(super) upgrade: fn(u32, &mut Vec<StoredEntity>) -> Result<(), UpgradeError>,
    pub(super) build: Box<dyn Fn() -> Box<dyn Game> + Send + Sync>,
}

impl Blueprint {
    pub(crate) fn new<K: RoomKind>(
        blank: impl Fn() -> K + Send + Sync + 'static,
    ) -> Result<Self, DeclarationError> {
        const { assert!(K::VERSION >= 1, "versions of stored state start at 1") };
        let (sample, made) = created_paths::during(&blank);
        let schema = erased::erase(sample)
            .collections(&mut Single::new("room", RoomInfo::default()))
            .schema()?;
        let is_listed =
            |path: &&str| schema.collections.iter().any(|it| it.path.join(".") == *path);
        if let Some(path) = made.into_iter().find(|path| !is_listed(path)) {
            return Err(DeclarationError::Unlisted(path));
        }
        let blueprint = Self {
            name: K::NAME,
            version: K::VERSION,
            one_per_owner: K::ONE_PER_OWNER,
            schema,
            actions: K::POLICY.iter().map(|permit| (permit.action, permit.storage)).collect(),
            upgrade: K::upgrade,
            build: Box::new(move || erased::erase(blank())),
        };
        blueprint.check_policy(variant_names::<K::Action>().ok_or(DeclarationError::NotAnEnum)?)?;
        Ok(blueprint)
    }

    fn check_policy(&self, variants: &[&'static str]) -> Result<(), DeclarationError> {
        if let Some(stray) = self.action_names().find(|name| !variants.contains(name)) {
            return Err(DeclarationError::NoVariant(stray));
        }
        let lines = |variant: &str| self.action_names().filter(|name| *name == variant).count();
        variants
            .iter()
            .find(|it| lines(it) != 1)
            .map_or(Ok(()), |it| Err(DeclarationError::PolicyLines(it)))
    }

    /// In the order of the policy table.
    pub(crate) fn action_names(&self) -> impl Iterator<Item = &'static str> {
        self.actions.iter().map(|(name, _)| *name)
    }

    pub(crate) fn check_grant(&self, grant: &Grant) -> Result<(), Reject> {
        (self.build)().check_grant(grant)
    }
}
