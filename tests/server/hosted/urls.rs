//! What a database URL means.

use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use super::judge::{REFUSED, assert_agree, mirrored_cluster, ours, psql};
use super::on;
use crate::support::{Cluster, Database, Launch, Store, eventually, run, spare_port};

const PASSWORD: &str = "p%23%2F%3F%40%3A%20%25%2B%C3%A9";

#[tokio::test]
async fn a_url_means_what_it_means_to_psql() {
    let cluster = mirrored_cluster().await;
    let (port, dead, dir) = (cluster.port, spare_port(), cluster.data_dir().display().to_string());
    let (host, escaped_dir) = (format!("127.0.0.1:{port}"), dir.replace('/', "%2F"));
    let url = format!("postgres://plain@{host}/postgres");
    let passwords = cluster.data_dir().join("passwords");
    std::fs::write(&passwords, format!("{host}:*:ann:p#/?@\\: %+é\n")).unwrap();
    std::fs::set_permissions(&passwords, PermissionsExt::from_mode(0o600)).unwrap();
    let (tcp, socket, ann) = ("plain@127.0.0.1", "plain@socket", "ann@");
    let cases = [
        (url.clone(), tcp),
        (format!("postgresql://postgres@{host}"), "/postgres "),
        (format!("postgresql://plain@/postgres?host={dir}&port={port}"), socket),
        (format!("postgresql://plain@:{port}/postgres?host={dir}&sslmode=require"), socket),
        (format!("postgresql://plain@{escaped_dir}:{port}/postgres"), socket),
        (format!("postgresql://plain@{escaped_dir}:{port}/postgres?host=127.0.0.1"), tcp),
        (format!("postgres://?host=127.0.0.1&port={port}&user=plain&dbname=postgres"), tcp),
        (format!("postgres://ann@127.0.0.1:{dead}/x?port={port}&user=plain&dbname=postgres"), tcp),
        (format!("postgres://plain@db.invalid:{port}/postgres?hostaddr=127.0.0.1"), tcp),
        (format!("postgres://plain@[::ffff:127.0.0.1]:{port}/postgres"), tcp),
        (format!("postgres://plain@127.0.0.1:{dead},{host}/postgres"), tcp),
        (format!("postgres://plain@/postgres?host=/nowhere,127.0.0.1&port={port}"), tcp),
        (format!("postgres://plain@/postgres?host=127.0.0.1&port={port},{port}"), REFUSED),
        (format!("{url}?hostaddr=127.0.0.1,127.0.0.1"), REFUSED),
        (format!("postgres://ann:{PASSWORD}@{host}/postgres"), ann),
        (format!("postgres://ann@{host}/postgres?password={}", PASSWORD.replace("%2B", "+")), ann),
        (format!("postgres://ann:wrong@{host}/postgres"), REFUSED),
        (format!("PGPASSFILE=passwords postgres://ann@{host}/postgres"), ann),
        (format!("PGHOST={dir} PGPORT={port} PGUSER=plain postgres:///postgres"), socket),
        (format!("PGHOST={dir} PGPORT={dead} PGUSER=ann PGDATABASE=x {url}"), tcp),
        (format!("PGPORT={dead},{port} PGHOST={dir},127.0.0.1 postgres://plain@/postgres"), tcp),
        (format!("{url}?application_name=a%20b"), "app=a b "),
        (format!("PGAPPNAME=game {url}?fallback_application_name=other"), "app=game "),
        (format!("{url}?options=-c%20work_mem%3D7MB"), "work_mem=7MB"),
        (format!("PGOPTIONS=-cwork_mem=6MB {url}"), "work_mem=6MB"),
        (format!("{url}?connect_timeout=10&gssencmode=disable"), tcp),
        (format!("{url}?connect_timeout=soon"), REFUSED),
        (format!("{url}?gssencmode=require"), REFUSED),
        (format!("{url}?sslmode=require"), REFUSED),
        (format!("{url}?ssl=true"), REFUSED),
        (format!("{url}?sslmode=requier"), REFUSED),
        (format!("PGSSLMODE=requier {url}"), REFUSED),
        (format!("PGREQUIRESSL=1 {url}"), REFUSED),
        (format!("PGSSLMODE=require {url}?sslmode=prefer"), "tls=no"),
        (format!("{url}?target_session_attrs=read-write"), tcp),
        (format!("{url}?target_session_attrs=prefer-standby"), tcp),
        (format!("{url}?target_session_attrs=read-only"), REFUSED),
        (format!("PGTARGETSESSIONATTRS=standby {url}"), REFUSED),
        (format!("{url}?target_session_attrs=master"), REFUSED),
    ];
    for (case, expected) in cases {
        assert_agree(&cluster, &case, expected);
    }

    std::fs::remove_file(passwords).unwrap();
    let replica = cluster.replica();
    let both = format!("postgres://plain@127.0.0.1:{},{host}/postgres", replica.port);
    for (wanted, expected) in [("any", REFUSED), ("read-write", tcp), ("primary", tcp)] {
        assert_agree(&cluster, &format!("{both}?target_session_attrs={wanted}"), expected);
    }

    // psql refuses these, but a release accepted them, so they go on working.
    for (case, expected) in [
        (format!("postgres://ann:p%23%2F%3F@: %+é@{host}/postgres"), ann),
        (format!("{url}?options=-c+work_mem=7MB"), "work_mem=7MB"),
        (format!("{url}?options[work_mem]=7MB&ssl-mode=DISABLE"), "work_mem=7MB"),
        (format!("{url}#main"), tcp),
        (format!("{url}\n"), tcp),
    ] {
        assert!(psql(&cluster, &case).is_err(), "{case}");
        assert!(ours(&cluster, &case).unwrap().contains(expected), "{case}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_passes_a_silent_host_and_follows_a_promotion() {
    let primary = Cluster::new();
    run(on(primary.database().url()).command().arg("migrate"));
    let (replica, silent) = (primary.replica(), TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = format!("127.0.0.1:{},127.0.0.1:{}", primary.port, replica.port);
    let url =
        |hosts: &str, wanted| format!("postgres://postgres@{hosts}?target_session_attrs={wanted}");
    let with_silent = format!("{},{hosts}", silent.local_addr().unwrap());
    run(on(&url(&with_silent, "primary")).command().arg("migrate"));

    let launch = on(&url(&hosts, "read-write")).set("database.replica_url", url(&hosts, "standby"));
    let server = launch.set("persistence.retry_cap_ms", 500).start().await;
    let (mut owner, standby) = (server.owner_at_home().await, replica.database());
    assert_eq!(server.admin("nodes", Value::Null).await.0, 200);
    let ours = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'houseroom'";
    assert!(standby.number(ours).await > 0, "listings go to the standby");
    eventually("the house is replicated", async || {
        standby.number("SELECT count(*) FROM journal").await > 0
    })
    .await;

    primary.stop();
    standby.execute("SELECT pg_promote()").await.unwrap();
    let ack = owner.buy("chair_oak").await;
    server.until_saved(&owner.room_id).await;
    assert_eq!(standby.number("SELECT last_persisted_revision FROM rooms").await, ack["revision"]);
}

#[tokio::test]
async fn what_is_not_honoured_is_named_at_the_start_and_by_check() {
    let database = Database::new(Store::Postgres).await;
    let names = ["schema", "connection_limit", "pool_timeout", "supa", "keepalives", "sslmod"];
    let query = names.map(|name| format!("{name}=hunter2")).join("&");
    let launch = on(&format!("{}?{query}&channel_binding=require", database.url()))
        .set("database.replica_url", format!("{}?require_auth=md5", database.url()));
    let checked = launch.warnings_with(&[("PGREQUIREPEER", "postgres")]);
    assert!(checked.contains("`PGREQUIREPEER` is not honoured"), "{checked}");
    let server = launch.start().await;
    eventually("it has warned", async || server.log().contains("require_auth")).await;
    for output in [checked, server.log()] {
        for name in names.iter().chain(&["channel_binding"]) {
            assert!(
                output.contains(&format!("`database.url`: `{name}` is not honoured")),
                "{output}"
            );
        }
        assert!(output.contains("`database.replica_url`: `require_auth` is not"), "{output}");
        assert!(!output.contains("hunter2"), "{output}");
    }

    let url = "postgres://me@127.0.0.1:1/game";
    let honoured = format!("{url}?sslmode=verify-full&connect_timeout=5&channel_binding=prefer");
    assert!(!on(&honoured).warnings().contains("`database.url`"));
    for (query, warning) in [
        ("sslmode=require&sslrootcert=typo.pem", "`sslrootcert`: typo.pem does not exist"),
        ("sslmode=verify-ca", "accepts anyone's public certificate"),
        ("sslmode=require&sslrootcert=system", "`sslmode` is taken as verify-full"),
        ("password=a&hunter2", "`&` as %26"),
    ] {
        let output = on(&format!("{url}?{query}")).warnings();
        assert!(output.contains(warning) && !output.contains("hunter2"), "{output}");
    }
    for (url, name) in [
        (format!("{url}?gssencmode=require"), "`gssencmode`"),
        ("postgres://?service=game&port=1".into(), "`service`"),
    ] {
        for command in ["check", "migrate"] {
            assert!(on(&url).failure(&[command]).contains(name), "{url}");
        }
    }
}

#[test]
fn a_password_that_breaks_the_url_is_explained_and_never_shown() {
    for (password, advice) in [
        ("hunter#secret", "%23"),
        ("4711#secret", "%23"),
        ("#secret", "%23"),
        ("a@hunter#secret", "%23"),
        ("hunter/secret", "%2F"),
        ("4711/secret", "%2F"),
        ("hunter?secret", "%3F"),
        ("4711?secret=hunter", "%3F"),
        ("hunter%ffsecret", "%25"),
    ] {
        for setting in ["url", "replica_url"] {
            let toml = format!("database.{setting} = 'postgres://me:{password}@127.0.0.1:1/game'");
            let complaint =
                Launch::new().file("a.toml", toml).failure(&["check", "--config=a.toml"]);
            assert!(complaint.contains("a.toml") && complaint.contains(setting), "{complaint}");
            assert!(complaint.contains(advice), "{password}: {complaint}");
            assert!(!["hunter", "secret", "4711"].iter().any(|it| complaint.contains(it)));
        }
    }

    // This is a valid URL, of another host and database than were meant.
    let port = spare_port().to_string();
    let complaint = on(&format!("postgres://localhost:{port}/secret@db")).failure(&["migrate"]);
    assert!(complaint.contains("%2F") && complaint.contains("cannot connect"), "{complaint}");
    assert!(
        !complaint.contains(&format!(":{port}")) && !complaint.contains("secret"),
        "{complaint}"
    );
}
