//! The test's side of `tests/fixtures/office.rs`.

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Client, Database, Launch, Server, eventually};

impl Launch {
    pub(crate) fn office(database: &Database) -> Self {
        Self::on(database).example("office").set("messages.sweep_ms", 100)
    }
}

impl Server {
    /// A new user at a desk of their own.
    pub(crate) async fn clerk(&self) -> Client {
        let user = self.guest("Clerk").await;
        let client = self.join(&user, &self.create(&user, "desk").await).await;
        self.until_saved(&client.room_id).await;
        client
    }
}

impl Client {
    pub(crate) async fn send_notes(&mut self, to: &Client, notes: &[impl serde::Serialize]) {
        let ack = self.act("SEND", json!({ "to": { "room": to.room_id }, "notes": notes })).await;
        assert_eq!(ack["durable"], true);
    }

    /// Waits for a log of this length, which must then be this one.
    pub(crate) async fn expect_log(&mut self, lines: &[impl serde::Serialize]) {
        self.until(|room| room["log"]["lines"].as_array().unwrap().len() >= lines.len()).await;
        assert_eq!(self.state()["log"]["lines"], json!(lines));
    }
}

impl Database {
    /// A room that seems to be from a later version cannot be loaded, so its messages wait.
    pub(crate) async fn set_loadable(&self, room_id: &str, is_loadable: bool) {
        let version = if is_loadable { 1 } else { 99 };
        let sql = format!("UPDATE rooms SET state_version = {version} WHERE room_id = '{room_id}'");
        self.execute(&sql).await.unwrap();
    }
}

/// A job that runs until the test gives it a result.
pub(crate) struct Task(TempDir);

impl Task {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn ending_in(result: &str) -> Self {
        let task = Self::new();
        task.finish(result);
        task
    }

    pub(crate) fn args(&self) -> Value {
        json!({ "folder": self.0.path() })
    }

    /// Sends the action, whose `req_id` is its name, and waits for the first attempt.
    pub(crate) async fn start(client: &mut Client, action: &str) -> Self {
        let task = Self::new();
        let message =
            json!({ "t": "action", "req_id": action, "action": action, "args": task.args() });
        client.send(message).await;
        task.attempts(1).await;
        task
    }

    pub(crate) fn finish(&self, result: &str) {
        let draft = self.0.path().join("draft");
        std::fs::write(&draft, result).unwrap();
        std::fs::rename(draft, self.0.path().join("result")).unwrap();
    }

    /// Waits for at least so many attempts, and returns the idempotency key of each.
    pub(crate) async fn attempts(&self, count: usize) -> Vec<String> {
        let keys = || -> Vec<String> {
            let file = std::fs::read_to_string(self.0.path().join("attempts"));
            file.unwrap_or_default().lines().map(Into::into).collect()
        };
        eventually("the job is attempted", async || keys().len() >= count).await;
        keys()
    }
}
