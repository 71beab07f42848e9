//! Settings as people type them.

use serde_json::Value;

use crate::support::{Launch, eventually, http, run, spare_port};

fn warnings(variables: &[(&str, &str)]) -> String {
    Launch::new().warnings_with(variables)
}

#[test]
fn a_variable_that_is_nearly_a_setting_draws_a_warning() {
    for (typed, meant) in [
        ("HOUSEROOM_AUTH_SECRET", "HOUSEROOM_AUTH__SECRET?"),
        ("HOUSEROOM_AUTH_SECRET_FILE", "HOUSEROOM_AUTH__SECRET_FILE?"),
        ("HOUSEROOM_SERVER_ADMIN_LISTEN", "HOUSEROOM_SERVER__ADMIN_LISTEN?"),
        ("HOUSEROOM_JWKS_URL", "HOUSEROOM_AUTH__JWKS_URL?"),
        ("houseroom_auth__secret", "HOUSEROOM_AUTH__SECRET?"),
        ("HOUSEROOM_PORT", "HOUSEROOM_SERVER__LISTEN?"),
        ("HOUSEROOM_COLOUR", "with two underscores"),
    ] {
        let warning = warnings(&[(typed, "hunter2")]);
        assert!(warning.contains(typed) && warning.contains(meant), "{warning}");
        assert!(!warning.contains("hunter2"));
    }
    let from_kubernetes = [
        ("HOUSEROOM_PORT", "tcp://10.0.0.1:2567"),
        ("HOUSEROOM_ADMIN_PORT", "tcp://10.0.0.1:9464"),
        ("HOUSEROOM_PORT_2567_TCP_ADDR", "10.0.0.1"),
        ("HOUSEROOM_SERVICE_HOST", "10.0.0.1"),
        ("HOUSEROOM_SERVICE_PORT_PLAYERS", "2567"),
    ];
    assert_eq!(warnings(&from_kubernetes), "");
}

#[test]
fn what_is_weak_or_ignored_draws_a_warning() {
    for (variables, expected) in [
        (&[("HOUSEROOM_AUTH__SECRET", "abc")][..], "`auth.secret` is short"),
        (&[("HOUSEROOM_ADMIN__TOKEN", "abc")], "`admin.token` is short"),
        (&[("HOUSEROOM_AUTH__SECRET", "")], "`auth.secret` is empty"),
        (&[("HOUSEROOM_AUTH__AUDIENCE", "web,ios")], "as one name"),
        (&[("PORT", "http")], "is not a port number"),
        (&[("PORT", "80"), ("HOUSEROOM_SERVER__LISTEN", "81")], "PORT=80 is ignored"),
        (&[("DATABASE_URL", "postgres://a/b"), ("DATABASE_URL_FILE", "f")], "_FILE is ignored"),
    ] {
        let warning = warnings(variables);
        assert!(warning.starts_with("warning: ") && warning.contains(expected), "{warning}");
    }
}

#[test]
fn check_shows_each_setting_and_its_source_without_secrets() {
    let launch = Launch::new().file("url", "postgres://me:hunter2@db/game\n").file("blank", "\n");
    let launch = launch.file("mine.toml", "[admin]\ntoken = \"hunter2\"\n[room]\ncapacity = 4");
    let variables = [
        ("DATABASE_URL_FILE", "url"),
        ("PORT", "8080"),
        ("HOUSEROOM_AUTH__ISSUER", ""),
        ("HOUSEROOM_AUTH__JWKS_URL", "https://me:hunter2@login.example/keys?key=hunter2"),
    ];
    let args = ["check", "--show", "--config", "mine.toml", "--node-id", "a"];
    let listing = run(launch.command().args(args).envs(variables));
    for line in [
        r#"admin.token = "(secret)"  # mine.toml: line 2"#,
        r#"room.capacity = 4  # mine.toml: line 4"#,
        r#"room.seat_ms = 15000  # default"#,
        r#"database.url = "(secret)"  # DATABASE_URL_FILE"#,
        r#"server.listen = ":8080"  # PORT"#,
        r#"cluster.node_id = "a"  # --node-id"#,
        "# auth.issuer is not set",
    ] {
        assert!(listing.lines().any(|shown| shown == line), "{line} is not in {listing}");
    }
    assert!(!listing.contains("hunter2"), "{listing}");
    for (file, problem) in [("absent", "No such file"), ("blank", "is empty")] {
        let complaint =
            Launch::new().file("blank", "\n").set("auth.secret_file", file).failure(&["check"]);
        assert!(
            complaint.contains("HOUSEROOM_AUTH__SECRET_FILE") && complaint.contains(problem),
            "{complaint}"
        );
    }
}

#[tokio::test]
async fn a_port_alone_is_an_address_on_loopback() {
    let (launch, port) = (Launch::new(), spare_port());
    let banner = launch.dir.path().join("banner");
    let mut command = tokio::process::Command::from(launch.command());
    command.args(["--listen", &port.to_string(), "--admin-listen", "0"]);
    command.stdout(std::fs::File::create(&banner).unwrap()).stderr(std::process::Stdio::null());
    let _process = command.kill_on_drop(true).spawn().unwrap();
    let read = || std::fs::read_to_string(&banner).unwrap();
    eventually("the server starts", async || read().contains("store")).await;
    assert!(read().contains(&format!("players    http://127.0.0.1:{port}")), "{}", read());
    assert!(read().contains("operators  http://127.0.0.1:"));
}

#[tokio::test]
async fn units_switches_and_wildcards_mean_what_they_say() {
    let catalog =
        "[house]\nwidth = \"20\"\n[seeds.s]\nprice = {}\nreward = {}\ngrow_ms = \"1m 30s\"";
    let launch = Launch::new().catalog(catalog).set("limits.message_bytes", "2 KiB");
    let launch = launch.set("auth.secret", "s").set("auth.guests", 1);
    let server = launch.set("server.allowed_origins", "https://*.game.example").start().await;
    let catalog = server.api("/v1/catalog", "", Value::Null).await.1;
    assert_eq!([&catalog["house"]["width"], &catalog["seeds"]["s"]["grow_ms"]], [20, 90_000]);
    server.guest("Gus").await;
    let (_, too_large) = server.api("/v1/auth/guest", "", "x".repeat(3000).into()).await;
    assert!(too_large.to_string().contains("at most 2048 bytes"), "{too_large}");

    for (origin, status) in [
        ("https://eu.game.example", 200),
        ("https://a.b.game.example", 200),
        ("https://game.example", 403),
        ("https://evilgame.example", 403),
        ("https://eu.game.example.evil.example", 403),
        ("https://eu.game.example:8443", 403),
        ("http://eu.game.example", 403),
    ] {
        let request = http().get(format!("http://{}/v1/catalog", server.address));
        assert_eq!(
            request.header("origin", origin).send().await.unwrap().status(),
            status,
            "{origin}"
        );
    }
}

#[test]
fn a_tilde_is_the_home_folder_unless_a_store_is_under_that_very_name() {
    let (launch, home) =
        (Launch::new().set("server.data_dir", "~/data"), tempfile::tempdir().unwrap());
    let migrate = || run(launch.command().arg("migrate").env("HOME", home.path()));
    migrate();
    assert!(home.path().join("data/houseroom.db").exists());
    std::fs::rename(home.path(), launch.dir.path().join("~")).unwrap();
    assert!(migrate().contains("SQLite at ~/data"));
}
