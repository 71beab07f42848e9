//! Brings stored state up to the version that the code has.

use serde_json::Value;

use super::{Blueprint, StoredRoom};
use crate::game::{StoredEntity, UpgradeError};
use crate::ledger::{Row, RowError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    #[error("its state has version {stored}, and this server knows versions up to {known}")]
    Newer { stored: u32, known: u32 },
    #[error("upgrading its state failed: {0}")]
    Upgrade(UpgradeError),
    #[error(transparent)]
    Row(#[from] RowError),
}

impl Blueprint {
    pub(crate) fn check_version(&self, stored: u32) -> Result<(), OpenError> {
        if stored > self.version {
            return Err(OpenError::Newer { stored, known: self.version });
        }
        Ok(())
    }

    pub(super) fn upgraded(&self, stored: &StoredRoom) -> Result<Vec<Row>, UpgradeError> {
        let mut entities = Vec::new();
        for Row { collection, key, state, .. } in stored.rows.iter().filter(|row| !is_own(row)) {
            let state = serde_json::from_str(state.as_deref().unwrap_or("null"))?;
            entities.push(StoredEntity::new(collection.as_str(), key.as_str(), state));
        }
        for from in stored.version..self.version {
            (self.upgrade)(from, &mut entities)?;
        }
        let row = |entity: StoredEntity| Row {
            collection: entity.collection.into(),
            key: entity.key.into(),
            revision: stored.revision,
            state: Some(without_nulls(entity.state).to_string()),
        };
        let own = stored.rows.iter().filter(|row| is_own(row)).cloned();
        Ok(entities.into_iter().map(row).chain(own).collect())
    }
}

/// What the server keeps for itself is not the game's to upgrade.
fn is_own(row: &Row) -> bool {
    row.collection.starts_with("room.")
}

/// `Value::take` leaves a null behind, which must not count as a field.
pub(crate) fn without_nulls(value: Value) -> Value {
    let fields = match value {
        Value::Object(fields) => fields,
        Value::Array(items) => return items.into_iter().map(without_nulls).collect(),
        plain => return plain,
    };
    let present = fields.into_iter().filter(|(_, value)| !value.is_null());
    present.map(|(name, value)| (name, without_nulls(value))).collect()
}
