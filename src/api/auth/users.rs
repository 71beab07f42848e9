//! Which user a token's subject is. Stored rooms belong to these IDs, so none of it may change.

use uuid::Uuid;

use crate::room::StoredReceipt;
use crate::store::{Store, StoreError};

const SUBJECT_NAMESPACE: Uuid = uuid::uuid!("6f1d3c0a-52b4-4d7e-9a67-3e8b1c4f7a20");
const ISSUER_NAMESPACE: Uuid = uuid::uuid!("b4a7e1d2-8c35-4f60-a1b9-52d07c9e3f84");
/// What the store says of an issuer.
const MAIN: &str = "main";
const SEPARATE: &str = "separate";

/// The issuers whose users are kept apart from those of the main one, and of each other.
#[derive(Default)]
pub(crate) struct Users {
    separate_issuers: Vec<String>,
}

impl Users {
    /// The first issuer is the main one. The store remembers each issuer's standing, so that
    /// reordering the list or dropping an entry gives nobody another user's rooms.
    pub(crate) async fn of_issuers(issuers: &[String], store: &Store) -> Result<Self, StoreError> {
        let mut names: Vec<String> = Vec::new();
        for name in issuers.iter().map(|issuer| plain_name(issuer)) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        let (mut separate_issuers, mut has_main) = (Vec::new(), false);
        for (position, name) in names.into_iter().enumerate().rev() {
            let proposed = if position == 0 && !has_main { MAIN } else { SEPARATE };
            if store.secret(&format!("issuer:{name}"), proposed).await? == MAIN {
                has_main = true;
            } else {
                separate_issuers.push(name);
            }
        }
        Ok(Self { separate_issuers })
    }

    /// A subject of the main issuer that is a UUID is the user's ID. Any other is hashed into one.
    pub(super) fn id_of(&self, issuer: Option<&str>, subject: &str) -> Uuid {
        match issuer.map(plain_name).filter(|name| self.separate_issuers.contains(name)) {
            Some(name) => {
                Uuid::new_v5(&Uuid::new_v5(&ISSUER_NAMESPACE, name.as_bytes()), subject.as_bytes())
            }
            None => {
                let own = subject.parse().ok().filter(|id| *id != StoredReceipt::GRANTOR);
                own.unwrap_or_else(|| Uuid::new_v5(&SUBJECT_NAMESPACE, subject.as_bytes()))
            }
        }
    }
}

/// Spellings of one issuer differ in the scheme and the last slash.
fn plain_name(issuer: &str) -> String {
    let bare = issuer.strip_prefix("https://").or_else(|| issuer.strip_prefix("http://"));
    bare.unwrap_or(issuer).trim_end_matches('/').into()
}
