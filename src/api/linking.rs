//! Lets a guest who signs up keep their rooms.

use futures_util::future::try_join_all;
use uuid::Uuid;

use super::peers::Retries;
use super::{Api, Caller};
use crate::protocol::{Code, Reject};
use crate::runtime::store_failed;
use crate::store::Linking;

impl Api {
    /// Returns the user that the caller is from now on, on every server.
    pub(crate) async fn link(&self, caller: &Caller, guest_token: &str) -> Result<Uuid, Reject> {
        self.limits.admit_sign_in(caller.source)?;
        let (account_id, user_id) = self.auth.pair_to_link(&caller.token, guest_token).await?;
        // A server that could not honour the link should be found out before there is one.
        self.spread_links().await?;
        self.auth.links.check_space(account_id)?;
        let conflict = match self.registry.store.link(account_id, user_id).await {
            Ok(Linking::Linked) => return self.spread_links().await.map(|()| user_id),
            Ok(Linking::AccountOwnsRooms) => "this account owns rooms already",
            Ok(Linking::AccountIsTaken) => "this account is linked to another user already",
            Ok(Linking::GuestIsTaken) => "this guest is linked to another account already",
            Err(error) => return Err(store_failed(error)),
        };
        Err(Reject::precondition(conflict))
    }

    pub(crate) async fn refresh_links(&self) -> Result<(), Reject> {
        self.auth.links.refresh().await.map_err(store_failed)
    }

    /// Resolves once every server with a lease has read the links as they are now.
    pub(super) async fn spread_links(&self) -> Result<(), Reject> {
        self.refresh_links().await?;
        let Some(leases) = self.registry.store.leases() else { return Ok(()) };
        let mut retries = Retries::new();
        loop {
            let others = leases.other_addresses(&self.registry.node).await.map_err(store_failed)?;
            let hints = others.iter().map(|it| self.peers.hint(it, "/admin/v1/links/refresh"));
            let Err(why) = try_join_all(hints).await else { return Ok(()) };
            if retries.wait().await.is_err() {
                tracing::warn!(why = why.message.as_str(), "a server cannot be told of links");
                let message = "one of the servers does not answer; send this again";
                return Err(Reject::new(Code::RoomUnavailable, message));
            }
        }
    }
}
