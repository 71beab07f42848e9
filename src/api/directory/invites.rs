//! Short codes that stand for rooms.

use rand::seq::IndexedRandom;
use uuid::Uuid;

use crate::api::{Api, Caller};
use crate::protocol::{Code, Reject};
use crate::runtime::{room_not_found, store_failed};

/// Crockford's alphabet, which has no two signs that look alike.
const SIGNS: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
/// Fifty bits. With a million rooms, one guess in a billion finds one.
const LENGTH: usize = 10;
const ATTEMPTS: usize = 3;

/// The form that is stored, or `None` if it cannot be a code.
fn plain(typed: &str) -> Option<String> {
    let signs = typed
        .chars()
        .filter(|it| !it.is_whitespace() && !matches!(it, '-' | '\u{2010}'..='\u{2015}'));
    let code = String::from_iter(signs.map(|sign| match sign.to_ascii_uppercase() {
        'O' => '0',
        'I' | 'L' => '1',
        sign => sign,
    }));
    (code.len() == LENGTH && code.bytes().all(|sign| SIGNS.contains(&sign))).then_some(code)
}

fn random_code() -> String {
    (0..LENGTH).filter_map(|_| SIGNS.choose(&mut rand::rng())).map(|&it| char::from(it)).collect()
}

impl Api {
    /// The same for as long as the room lasts. Whoever knows a room's ID can join it anyway.
    pub(crate) async fn invite_code(&self, room_id: Uuid) -> Result<String, Reject> {
        for _ in 0..ATTEMPTS {
            let code = self.registry.store.invite_code(room_id, &random_code()).await;
            if let Some(code) = code.map_err(store_failed)? {
                return Ok(format!("{}-{}", &code[..LENGTH / 2], &code[LENGTH / 2..]));
            }
        }
        Err(room_not_found())
    }

    /// The ID and the kind of the room.
    pub(crate) async fn follow_invite(
        &self,
        caller: &Caller,
        typed: &str,
    ) -> Result<(Uuid, String), Reject> {
        // Charged first, or many guesses at once would all pass.
        self.limits.admit_guess(caller)?;
        let found = match plain(typed) {
            Some(code) => self.registry.store.invited_to(&code).await.map_err(store_failed),
            None => Ok(None),
        };
        if !matches!(found, Ok(None)) {
            self.limits.forgive_guess(caller);
        }
        found?.ok_or_else(|| Reject::new(Code::RoomNotFound, "no room has this invite code"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_read_as_people_type_it() {
        assert_eq!(plain(" ab1de \u{2013} fgh-0k ").as_deref(), Some("AB1DEFGH0K"));
        assert_eq!(plain("abldefghok").as_deref(), Some("AB1DEFGH0K"));
        for wrong in ["", "AB1DEFGH0", "AB1DEFGH0KK", "AB1DEFGH0U", "AB1DEFGHé", "AB1DEFGH0\0"] {
            assert_eq!(plain(wrong), None, "{wrong}");
        }
        let code = random_code();
        assert_eq!(plain(&code), Some(code));
    }
}
