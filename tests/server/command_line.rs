//! Commands, settings and the files that people edit.

use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Cluster, Database, Launch, Store, User, eventually, http, run, spare_port};

const CATALOG: &str = "[house]\nwidth = 20\n\n[items.\"café_chair\"]\nname = \"椅子\"\ncategory = \"furniture\"\nprice = { coins = 20 }\n";

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[tokio::test]
async fn files_mean_the_same_however_they_were_saved() {
    let savers: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| utf16(text, u16::to_le_bytes),
    ];
    let plain =
        Launch::new().catalog(CATALOG).start().await.api("/v1/catalog", "", Value::Null).await.1;
    assert_eq!(plain["items"]["café_chair"]["name"], "椅子");
    for save in savers {
        let launch = Launch::new()
            .catalog(save(CATALOG))
            .file("settings.toml", save("[admin]\ntoken = \"sésame\"\n"));
        assert_eq!(
            run(launch.command().args(["token", "--admin", "--config", "settings.toml"])),
            "sésame\n"
        );
        assert_eq!(launch.start().await.api("/v1/catalog", "", Value::Null).await.1, plain);
    }
}

#[test]
fn check_names_the_file_the_key_and_the_cause() {
    let item = |fields: &str| format!("[items.chair]\ncategory = \"furniture\"\n{fields}");
    let cases = [
        (
            "--config",
            "[room]\ncapasity = 8".into(),
            "line 2: `room.capasity`: unknown field; did you mean `capacity`?",
        ),
        (
            "--config",
            "\nlisten = 2567".into(),
            "line 2: `listen`: unknown field; put it under the heading [server]",
        ),
        (
            "--config",
            "[auth]\nsecret = \"...\"".into(),
            "`auth.secret`: is still the sample's placeholder",
        ),
        (
            "--config",
            "[admin]\ntoken = \"...\"".into(),
            "`admin.token`: is still the sample's placeholder",
        ),
        ("--config", "[auth]\nsecret = [\"hunter2\"]".into(), "`auth.secret`: must be text"),
        ("--config", "auth = \"hunter2\"".into(), "`auth`: must be a table"),
        ("--config", "[room]\nseat_ms = \"soon\"".into(), "or a time like \"2s\", not \"soon\""),
        ("--config", "[room]\ncapacity = \"2s\"".into(), "must be a whole number, not"),
        ("--config", "[auth]\nleeway_seconds = \"1500ms\"".into(), "whole number of seconds"),
        (
            "--catalog",
            item("price = 20"),
            "line 3: `items.chair.price`: must be a table, like price = { coins = 20 }",
        ),
        (
            "--catalog",
            item("price = {}\nsize = \"2x1\""),
            "line 4: `items.chair.size`: must be a list of 2, like [1, 1]",
        ),
        ("--config", "[rooms]\ncapacity = 8".into(), "`rooms`: unknown field"),
        (
            "--config",
            "[room]\ncapacity = 0".into(),
            "`room.capacity`: must be a whole number from 1 to 10000, not 0",
        ),
        (
            "--config",
            "[server]\nlisten = \"here\"".into(),
            "line 2: `server.listen`: \"here\" is not an address like",
        ),
        ("--config", "[log]\nfilter = \"inof\"".into(), "`log.filter`"),
        (
            "--config",
            "[persistence]\nretry_first_ms = 99999".into(),
            "must not exceed `persistence.retry_cap_ms`",
        ),
        ("--config", "[auth]\nsecret = hunter2".into(), "line 2"),
        (
            "--config",
            "[database]\nurl = \"mysql://me:hunter2@host/db\"".into(),
            "`database.url`: must be a URL like postgres://",
        ),
        ("--catalog", item("prize = { coins = 1 }"), "line 3: `items.chair.prize`: unknown field"),
        ("--catalog", item("price = { coins = -1 }"), "`items.chair.price.coins`: invalid value"),
        (
            "--catalog",
            item("price = {}\nsize = [17, 1]"),
            "`items.chair` is 17 by 1, which does not fit",
        ),
        (
            "--catalog",
            item("price = {}\ncollision_mask = \"##/#\""),
            "`items.chair.collision_mask` must be rows of equal length",
        ),
        ("--catalog", String::new(), "is empty"),
        (
            "--catalog",
            "[house]\nwidth = 0".into(),
            "line 2: `house.width` must be from 2 to 128, not 0",
        ),
        (
            "--catalog",
            "[eggs.e]\nprice = {}\nhatch_ms = 1\nspeedup_gems = 0\npets = {}".into(),
            "`eggs.e.pets` needs a pet",
        ),
    ];
    for (flag, content, expected) in cases {
        let launch = Launch::new().file("mine.toml", content);
        let complaint = launch.failure(&["check", flag, "mine.toml"]);
        assert!(
            complaint.starts_with("error: mine.toml: ") && complaint.contains(expected),
            "{complaint}"
        );
        assert!(!complaint.contains("hunter2"), "{complaint}");
    }
    let latin1 = Launch::new().catalog(b"[house]\n# caf\xe9\n").failure(&["check"]);
    assert!(latin1.contains("catalog.toml: line 2 is not valid UTF-8"), "{latin1}");
    assert!(
        Launch::new()
            .set("room.capacty", 8)
            .failure(&["check"])
            .contains("HOUSEROOM_ROOM__CAPACTY")
    );

    let launch = Launch::new();
    assert!(
        run(launch.command().arg("check").env("HOUSEROOM_PORT", "tcp://x"))
            .contains("The catalog is fine")
    );
    assert_eq!(std::fs::read_dir(&launch.dir).unwrap().count(), 0, "it touches no store");
}

#[test]
fn flags_beat_the_environment_which_beats_the_file() {
    let store = |launch: Launch, flags: &[&str]| {
        let launch = launch.file("settings.toml", "server.data_dir = \"file\"");
        run(launch.command().arg("migrate").args(flags))
    };
    let (file, from_environment) =
        (["--config", "settings.toml"], || Launch::new().set("server.data_dir", "variable"));
    assert!(store(Launch::new(), &[]).contains("SQLite at houseroom-data/"));
    assert!(store(Launch::new(), &file).contains("SQLite at file/"));
    assert!(store(from_environment(), &file).contains("SQLite at variable/"));
    assert!(
        store(from_environment(), &[&file[..], &["--data-dir", "flag"]].concat())
            .contains("SQLite at flag/")
    );
}

#[test]
fn an_unreachable_database_is_an_error_and_never_becomes_sqlite() {
    let (launch, port) = (Launch::new(), spare_port());
    let mut command = launch.command();
    command.env("DATABASE_URL", format!("postgres://me:hunter2@127.0.0.1:{port}/game"));
    let output = command
        .args(["--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0"])
        .output()
        .unwrap();
    let complaint = String::from_utf8(output.stderr).unwrap();
    assert!(
        complaint.contains(&format!("cannot connect to PostgreSQL at 127.0.0.1:{port}/game")),
        "{complaint}"
    );
    assert!(!output.status.success() && !complaint.contains("hunter2"));
    assert_eq!(std::fs::read_dir(&launch.dir).unwrap().count(), 0);
}

#[tokio::test]
async fn generated_secrets_are_kept_in_the_store_and_printed_on_request() {
    let database = Database::new(Store::Sqlite).await;
    let launch = Launch::on(&database);
    let other = Launch::new();
    for launch in [&launch, &other] {
        run(launch.command().arg("migrate"));
    }
    let admin_token = run(launch.command().args(["token", "--admin"]));
    let token =
        run(launch.command().args(["token", "--user", "ann", "--name", "Ann"])).trim().into();
    assert_ne!(admin_token, run(other.command().args(["token", "--admin"])), "it is not built in");
    let file = std::fs::metadata(format!("{}/houseroom.db", database.setting().1)).unwrap();
    assert_eq!(file.mode() & 0o777, 0o600);

    let server = Launch::on(&database).start().await;
    assert!(
        server.banner().contains(&format!("http://{}", server.address))
            && server.banner().contains("SQLite")
    );
    let ann = User { id: String::new(), token };
    assert_eq!(
        server.join(&ann, &server.create(&ann, "house").await).await.me()["display_name"],
        "Ann"
    );
    assert_eq!(server.api("/v1/rooms", &ann.token, json!({ "kind": "castle" })).await.0, 400);

    drop(server);

    // The test servers have a configured admin token, so this one is started by hand.
    let address = format!("127.0.0.1:{}", spare_port());
    let mut command = tokio::process::Command::from(launch.command());
    command.args(["--listen", "127.0.0.1:0", "--admin-listen", &address]).kill_on_drop(true);
    let _process = command
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let list = || {
        http()
            .get(format!("http://{address}/admin/v1/rooms"))
            .bearer_auth(admin_token.trim())
            .send()
    };
    eventually("the printed token is accepted", async || {
        list().await.is_ok_and(|answer| answer.status() == 200)
    })
    .await;
}

#[tokio::test]
async fn postgres_can_be_reached_over_verified_tls() {
    let cluster = Cluster::new();
    let dir = cluster.data_dir();
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=db -keyout server.key \
                   -out server.crt -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    run(Command::new("openssl").args(request.split_whitespace()).current_dir(&dir));
    std::fs::set_permissions(dir.join("server.key"), PermissionsExt::from_mode(0o600)).unwrap();
    chown(dir.join("server.key"), Some(dir.metadata().unwrap().uid()), None).unwrap();
    cluster.stop();
    cluster.start(&["ssl=on"]);

    let url = format!("{}?sslmode=verify-full", cluster.database().url());
    assert!(Launch::new().set("database.url", &url).failure(&["migrate"]).contains("certificate"));
    let server = Launch::new()
        .set("database.url", format!("{url}&sslrootcert={}/server.crt", dir.display()))
        .start()
        .await;
    assert_eq!(server.owner_at_home().await.buy("chair_oak").await["durable"], true);
    let encrypted = "SELECT bool_and(ssl)::integer FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'houseroom'";
    assert_eq!(cluster.database().number(encrypted).await, 1);
}
