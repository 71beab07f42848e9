//! Players who look for rooms.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

use super::{Client, Database, Launch, Server, User, Wire, eventually, text};

impl Launch {
    pub(crate) fn league(database: &Database) -> Self {
        Self::on(database).example("league")
    }
}

impl Server {
    pub(crate) async fn guests(&self, count: usize) -> Vec<User> {
        stream::iter(0..count).map(|_| self.guest("Guest")).buffered(16).collect().await
    }

    pub(crate) async fn matchmake(&self, user: &User, body: &Value) -> (u16, Value) {
        self.api("/v1/matchmake", &user.token, body.clone()).await
    }

    /// Asks until there is a seat.
    pub(crate) async fn seat(&self, user: &User, body: &Value) -> Value {
        let mut answer = (202, Value::Null);
        eventually("there is a seat", async || {
            answer = self.matchmake(user, body).await;
            answer.0 != 202
        })
        .await;
        assert_eq!(answer.0, 200, "{}", answer.1);
        answer.1
    }

    pub(crate) async fn take(&self, user: &User, seat: &Value) -> Client {
        let mut client = Client::new(user, text(&seat["room_id"]), Wire::Json);
        client.seat = seat["seat"].clone();
        client.connect(&self.address).await.unwrap();
        client
    }

    /// A new user in the room that matchmaking gives them.
    pub(crate) async fn matched(&self, body: &Value) -> Client {
        let user = self.guest("Guest").await;
        self.take(&user, &self.seat(&user, body).await).await
    }

    pub(crate) async fn create_listed(&self, user: &User, kind: &str, options: Value) -> String {
        let body = json!({ "kind": kind, "options": options, "listed": true });
        let (status, body) = self.api("/v1/rooms", &user.token, body).await;
        assert_eq!(status, 200, "{body}");
        text(&body["room_id"]).into()
    }

    pub(crate) async fn list(&self, user: &User, query: &str) -> Vec<Value> {
        let (status, page) =
            self.api(&format!("/v1/rooms?{query}"), &user.token, Value::Null).await;
        assert_eq!(status, 200, "{page}");
        page["rooms"].as_array().unwrap().clone()
    }
}

/// Everyone asks at once, of the servers in turn.
pub(crate) async fn rush(servers: &[&Server], users: &[User], body: &Value) -> Vec<Value> {
    join_all(users.iter().zip(servers.iter().cycle()).map(|(user, server)| server.seat(user, body)))
        .await
}

/// How many of the seats each room has, smallest first.
pub(crate) fn room_sizes(seats: &[Value]) -> Vec<usize> {
    let mut sizes = BTreeMap::<_, usize>::new();
    seats.iter().for_each(|seat| *sizes.entry(text(&seat["room_id"])).or_default() += 1);
    let mut sizes = Vec::from_iter(sizes.into_values());
    sizes.sort_unstable();
    sizes
}
