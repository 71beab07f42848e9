//! The binary under test.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use reqwest::Method;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::{Client, Database, PATIENCE, Wire, eventually, run, spare_port, text};

pub(crate) const ADMIN_TOKEN: &str = "test-admin-token";

pub(crate) fn http() -> reqwest::Client {
    static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(|| {
        #[allow(deprecated, reason = "the server uses ring too")]
        let installed = rustls::crypto::ring::default_provider().install_default();
        // A server that runs inside this process may have come first.
        assert!(installed.is_ok() || rustls::crypto::CryptoProvider::get_default().is_some());
        reqwest::Client::builder()
            .no_proxy()
            .timeout(PATIENCE)
            .pool_max_idle_per_host(0)
            .build()
            .unwrap()
    });
    CLIENT.clone()
}

#[derive(Clone)]
pub(crate) struct User {
    pub(crate) id: String,
    pub(crate) token: String,
}

/// How to start a server.
pub(crate) struct Launch {
    binary: PathBuf,
    pub(crate) dir: TempDir,
    settings: Vec<(String, String)>,
    open_files: Option<u32>,
}

/// `HOUSEROOM_BIN` names another build to test, such as the release one.
fn todays_binary() -> PathBuf {
    std::env::var_os("HOUSEROOM_BIN").unwrap_or(env!("CARGO_BIN_EXE_houseroom").into()).into()
}

impl Launch {
    pub(crate) fn new() -> Self {
        Self {
            binary: todays_binary(),
            dir: TempDir::new().unwrap(),
            settings: Vec::new(),
            open_files: None,
        }
    }

    pub(crate) fn on(database: &Database) -> Self {
        let (key, value) = database.setting();
        Self::new().set(key, value)
    }

    pub(crate) fn example(mut self, name: &str) -> Self {
        self.binary =
            Path::new(env!("CARGO_BIN_EXE_houseroom")).with_file_name("examples").join(name);
        assert!(self.binary.exists(), "build the examples first, as a plain `cargo test` does");
        self
    }

    /// The binary that `tests/released/build` made from this commit.
    pub(crate) fn released(mut self, commit: &str) -> Self {
        self.binary = format!("{}-{commit}", env!("CARGO_BIN_EXE_houseroom")).into();
        self
    }

    pub(crate) fn use_todays_binary(&mut self) {
        self.binary = todays_binary();
    }

    pub(crate) fn set(mut self, key: &str, value: impl ToString) -> Self {
        self.settings.push((
            format!("HOUSEROOM_{}", key.replace('.', "__").to_uppercase()),
            value.to_string(),
        ));
        self
    }

    pub(crate) fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.dir.path().join(name), content).unwrap();
        self
    }

    pub(crate) fn catalog(self, toml: impl AsRef<[u8]>) -> Self {
        self.file("catalog.toml", toml).set("server.catalog", "catalog.toml")
    }

    pub(crate) fn open_files(mut self, limit: u32) -> Self {
        self.open_files = Some(limit);
        self
    }

    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.binary);
        if let Some(limit) = self.open_files {
            command = Command::new("/bin/sh");
            command
                .args(["-c", &format!("ulimit -n {limit} && exec \"$@\""), "sh"])
                .arg(&self.binary);
        }
        command.env_clear().envs(self.settings.iter().cloned()).current_dir(&self.dir);
        command
    }

    /// Runs a command that must fail, and returns its complaint.
    pub(crate) fn failure(&self, args: &[&str]) -> String {
        let mut command = self.command();
        command.args(args).stdout(Stdio::null()).stderr(Stdio::piped());
        let (mut process, deadline) = (command.spawn().unwrap(), Instant::now() + PATIENCE);
        // A server that wrongly starts would never exit.
        while process.try_wait().unwrap().is_none() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(5));
        }
        process.kill().unwrap();
        let output = process.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{args:?} should fail cleanly: {output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    /// What `check` warns of, for settings that it accepts.
    pub(crate) fn warnings(&self) -> String {
        self.warnings_with(&[])
    }

    pub(crate) fn warnings_with(&self, variables: &[(&str, &str)]) -> String {
        let output = self.command().arg("check").envs(variables.iter().copied()).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    }

    pub(crate) async fn start(self) -> Server {
        let mut server = self.spawn();
        server.until_serving().await;
        server
    }

    /// Does not wait for the server to serve.
    pub(crate) fn spawn(self) -> Server {
        let [address, admin_address] = [(); 2].map(|()| format!("127.0.0.1:{}", spare_port()));
        let launch = self.set("admin.token", ADMIN_TOKEN).set("log.format", "json");
        let mut server = Server { launch, address, admin_address, process: None };
        server.spawn();
        server
    }
}

pub(crate) struct Server {
    pub(crate) launch: Launch,
    pub(crate) address: String,
    pub(crate) admin_address: String,
    process: Option<Child>,
}

impl Server {
    pub(crate) async fn start(&mut self) {
        self.spawn();
        self.until_serving().await;
    }

    fn spawn(&mut self) {
        let path = |name| self.launch.dir.path().join(name);
        let mut command = self.launch.command();
        command.args(["--listen", &self.address, "--admin-listen", &self.admin_address]);
        command.stdout(File::create(path("banner")).unwrap());
        command.stderr(File::options().create(true).append(true).open(path("log")).unwrap());
        self.process = Some(command.spawn().unwrap());
    }

    async fn until_serving(&mut self) {
        eventually("the server starts", async || {
            assert!(
                self.process.as_mut().unwrap().try_wait().unwrap().is_none(),
                "it exited: {}",
                self.log()
            );
            self.banner().contains("store")
        })
        .await;
    }

    pub(crate) fn pid(&self) -> u32 {
        self.process.as_ref().unwrap().id()
    }

    pub(crate) fn signal(&self, name: &str) {
        run(Command::new("/bin/sh").args(["-c", &format!("kill -{name} {}", self.pid())]));
    }

    pub(crate) fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    pub(crate) async fn crash_and_restart(&mut self) {
        self.kill();
        self.start().await;
    }

    pub(crate) async fn terminate(&mut self) -> ExitStatus {
        self.signal("TERM");
        self.exit_status().await
    }

    pub(crate) async fn exit_status(&mut self) -> ExitStatus {
        eventually("the server exits", async || {
            self.process.as_mut().unwrap().try_wait().unwrap().is_some()
        })
        .await;
        self.process.take().unwrap().wait().unwrap()
    }

    pub(crate) fn banner(&self) -> String {
        std::fs::read_to_string(self.launch.dir.path().join("banner")).unwrap()
    }

    pub(crate) fn log(&self) -> String {
        std::fs::read_to_string(self.launch.dir.path().join("log")).unwrap()
    }

    /// Waits for a log line with this message, and returns all such lines.
    pub(crate) async fn logged(&self, message: &str) -> Vec<Value> {
        let lines = || -> Vec<Value> {
            let parsed: Vec<Value> =
                self.log().lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
            parsed.into_iter().filter(|line| line["message"] == message).collect()
        };
        eventually(message, async || !lines().is_empty()).await;
        lines()
    }

    /// A GET if `body` is null, else a POST.
    async fn call(address: &str, path: &str, token: &str, body: Value) -> (u16, Value) {
        let method = if body.is_null() { Method::GET } else { Method::POST };
        let request = http().request(method, format!("http://{address}{path}")).bearer_auth(token);
        let response =
            if body.is_null() { request } else { request.json(&body) }.send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    }

    pub(crate) async fn api(&self, path: &str, token: &str, body: Value) -> (u16, Value) {
        Self::call(&self.address, path, token, body).await
    }

    pub(crate) async fn admin(&self, path: &str, body: Value) -> (u16, Value) {
        Self::call(&self.admin_address, &format!("/admin/v1/{path}"), ADMIN_TOKEN, body).await
    }

    async fn call_delete(address: &str, path: &str, token: &str) -> (u16, Value) {
        let request = http().delete(format!("http://{address}{path}")).bearer_auth(token);
        let response = request.send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    }

    pub(crate) async fn delete(&self, path: &str, token: &str) -> (u16, Value) {
        Self::call_delete(&self.address, path, token).await
    }

    pub(crate) async fn admin_delete(&self, path: &str) -> (u16, Value) {
        Self::call_delete(&self.admin_address, &format!("/admin/v1/{path}"), ADMIN_TOKEN).await
    }

    pub(crate) async fn inspect(&self, room_id: &str) -> Value {
        self.admin(&format!("rooms/{room_id}"), Value::Null).await.1
    }

    /// Sends `request` to the players' port exactly as written, and returns the whole answer.
    pub(crate) async fn raw_exchange(&self, request: &str) -> String {
        let mut tcp = TcpStream::connect(&self.address).await.unwrap();
        tcp.write_all(request.as_bytes()).await.unwrap();
        let mut answer = String::new();
        timeout(PATIENCE, tcp.read_to_string(&mut answer)).await.expect("it stays open").unwrap();
        answer
    }

    pub(crate) async fn operators_get(&self, path: &str) -> reqwest::Response {
        http().get(format!("http://{}{path}", self.admin_address)).send().await.unwrap()
    }

    /// The sum of the series whose name and labels start with `houseroom_{series}`.
    pub(crate) async fn metric(&self, series: &str) -> f64 {
        let page = self.operators_get("/metrics").await.text().await.unwrap();
        let rests =
            page.lines().filter_map(|line| line.strip_prefix("houseroom_")?.strip_prefix(series));
        let values = rests
            .filter(|rest| rest.starts_with([' ', '{', ',']))
            .map(|rest| rest.rsplit(' ').next().unwrap());
        values
            .map(|value| value.parse().unwrap())
            .reduce(|a: f64, b| a + b)
            .unwrap_or_else(|| panic!("no {series}"))
    }

    pub(crate) async fn until_metric(&self, series: &str, wanted: impl Fn(f64) -> bool) {
        eventually(series, async || wanted(self.metric(series).await)).await;
    }

    pub(crate) async fn guest(&self, name: &str) -> User {
        let (status, body) = self.api("/v1/auth/guest", "", json!({ "display_name": name })).await;
        assert_eq!(status, 200, "{body}");
        User { id: text(&body["user_id"]).into(), token: text(&body["token"]).into() }
    }

    pub(crate) async fn create(&self, owner: &User, kind: &str) -> String {
        let (status, body) = self.api("/v1/rooms", &owner.token, json!({ "kind": kind })).await;
        assert_eq!(status, 200, "{body}");
        text(&body["room_id"]).into()
    }

    pub(crate) async fn join(&self, user: &User, room_id: &str) -> Client {
        Client::join(&self.address, user, room_id, Wire::Json).await.unwrap()
    }

    /// A new user in their own house, once that is saved.
    pub(crate) async fn owner_at_home(&self) -> Client {
        let owner = self.guest("Olive").await;
        let client = self.join(&owner, &self.create(&owner, "house").await).await;
        self.until_saved(&client.room_id).await;
        client
    }

    pub(crate) async fn until_saved(&self, room_id: &str) {
        eventually("the room is saved", async || {
            let (status, room) = self.admin(&format!("rooms/{room_id}"), Value::Null).await;
            status == 200 && room["unsaved_since_ms"].is_null()
        })
        .await;
    }

    /// Sends the client away, and waits until no server has its room.
    pub(crate) async fn unload(&self, client: &mut Client, database: &Database) {
        let before = self.metric("rooms").await;
        self.admin(&format!("rooms/{}/unload", client.room_id), json!({})).await;
        assert_eq!(client.dismissal().await["retry"], true);
        self.until_metric("rooms", |rooms| rooms < before).await;
        if let Database::Postgres(..) = database {
            let held =
                format!("SELECT count(node_id) FROM rooms WHERE room_id = '{}'", client.room_id);
            database.until(&held, 0).await;
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            let tail: Vec<_> = log.lines().rev().take(15).collect();
            eprintln!("the server's log, newest first:\n{}", tail.join("\n"));
        }
    }
}
