//! One login for all requests to a service. Services lock out whoever keeps trying.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::media::MediaError;
use crate::settings::{Instance, Secret};

/// Longer than Alist's lock-out, which starts anew at each try.
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_mins(6);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(2);
const PAUSE_AFTER_USELESS_LOGIN: Duration = Duration::from_secs(30);

/// What a request gives if the service does not take its token.
pub(super) const UNAUTHORIZED: MediaError = MediaError::Status(401);

#[derive(Default)]
pub(super) struct Session {
    /// Empty for a guest.
    pub(super) token: String,
    pub(super) user_id: String,
}

#[derive(Clone)]
pub(super) struct Account {
    pub(super) username: String,
    pub(super) password: Secret,
}

pub(super) enum Login {
    /// A token from the settings, or none.
    Fixed(Arc<Session>),
    Renewed(Account, Mutex<State>),
}

pub(super) enum State {
    Out,
    In(Arc<Session>),
    Paused { error: MediaError, until: Instant },
}

impl State {
    fn paused(error: MediaError, pause: Duration) -> Self {
        Self::Paused { error, until: Instant::now() + pause }
    }
}

impl Login {
    pub(super) fn new(instance: &Instance) -> Self {
        match instance.username.clone().zip(instance.password.clone()) {
            Some((username, password)) => {
                Self::Renewed(Account { username, password }, State::Out.into())
            }
            None => Self::Fixed(Arc::new(Session {
                token: instance.token.as_ref().map_or("", Secret::expose).into(),
                user_id: instance.user_id.clone().unwrap_or_default(),
            })),
        }
    }

    /// Makes a request, and if that is [`UNAUTHORIZED`], once more with a new login. `log_in` gives
    /// [`MediaError::Denied`] if the service refuses the account.
    pub(super) async fn run<T, L, R>(
        &self,
        log_in: impl Fn(Account) -> L,
        request: impl Fn(Arc<Session>) -> R,
    ) -> Result<T, MediaError>
    where
        L: Future<Output = Result<Session, MediaError>>,
        R: Future<Output = Result<T, MediaError>>,
    {
        let (account, state) = match self {
            Self::Renewed(account, state) => (account, state),
            Self::Fixed(session) => {
                let problem = match &*session.token {
                    "" => "the service takes no guests; the provider needs a login in the settings",
                    _ => "the service refuses the provider's `token`",
                };
                return match request(Arc::clone(session)).await {
                    Err(UNAUTHORIZED) => Err(MediaError::Denied(problem.into())),
                    outcome => outcome,
                };
            }
        };
        let mut rejected = None;
        for _ in 0..2 {
            let session = session_after(rejected, state, || log_in(account.clone())).await?;
            match request(Arc::clone(&session)).await {
                Err(UNAUTHORIZED) => rejected = Some(session),
                outcome => return outcome,
            }
        }
        let error =
            MediaError::Failed("the service refuses the token that it has just given".into());
        *state.lock().await = State::paused(error.clone(), PAUSE_AFTER_USELESS_LOGIN);
        Err(error)
    }
}

/// Requests that were rejected together share the next login.
async fn session_after<L: Future<Output = Result<Session, MediaError>>>(
    rejected: Option<Arc<Session>>,
    state: &Mutex<State>,
    log_in: impl FnOnce() -> L,
) -> Result<Arc<Session>, MediaError> {
    let mut state = state.lock().await;
    match &*state {
        State::In(session) if rejected.is_none_or(|it| !Arc::ptr_eq(&it, session)) => {
            return Ok(Arc::clone(session));
        }
        State::Paused { error, until } if Instant::now() < *until => return Err(error.clone()),
        _ => {}
    }
    // This stays if the caller hangs up, so that doing so brings no burst of logins either.
    *state =
        State::paused(MediaError::Failed("the login was cut short".into()), PAUSE_AFTER_FAILURE);
    let outcome = log_in().await.map(Arc::new);
    *state = match outcome.clone() {
        Ok(session) => State::In(session),
        Err(error @ MediaError::Denied(_)) => {
            tracing::warn!(error = error.to_string(), "a provider cannot log in");
            State::paused(error, PAUSE_AFTER_REFUSAL)
        }
        Err(error) => State::paused(error, PAUSE_AFTER_FAILURE),
    };
    outcome
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[tokio::test]
    async fn a_pause_ends_and_a_login_is_then_tried_again() {
        let account = Account { username: "ada".into(), password: String::from("sesame").into() };
        let (logins, refusal) = (Cell::new(0), MediaError::Denied("no".into()));
        let log_in = |_| async {
            logins.set(logins.get() + 1);
            Ok(Session::default())
        };
        for (pause, expected) in
            [(PAUSE_AFTER_REFUSAL, Err(refusal.clone())), (Duration::ZERO, Ok(()))]
        {
            let login =
                Login::Renewed(account.clone(), State::paused(refusal.clone(), pause).into());
            assert_eq!(login.run(log_in, |_| async { Ok(()) }).await, expected);
        }
        assert_eq!(logins.get(), 1);
    }
}
