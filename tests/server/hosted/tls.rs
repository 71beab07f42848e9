//! TLS to PostgreSQL.

use std::os::unix::fs::{MetadataExt, chown};
use std::process::Command;

use super::judge::{REFUSED, assert_agree, mirrored_cluster, ours};
use super::on;
use crate::support::{Cluster, run};

const TLS: &str = "tls=TLSv1.3";

const CERTIFICATES: &str = r#"
    new() { name=$1; shift; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
                                -keyout $name.key -out $name.crt "$@"; }
    signed() { new "$@" -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE; }
    new ca -subj /CN=ca
    new wrong -subj /CN=wrong
    new own -subj /CN=localhost
    signed named -subj /CN=common.test -addext subjectAltName=DNS:localhost,DNS:*.db.test
    signed common -subj /CN=localhost
    signed holder -subj /CN=holder
    cat wrong.crt ca.crt > both.crt
    openssl pkey -in holder.key -aes256 -passout pass:hunter2 -out locked.key
    openssl req -new -key own.key -subj /CN=old | openssl x509 -req -CA ca.crt -CAkey ca.key -out old.crt
    cp own.key old.key

    printf '[ca]\ndefault_ca=it\n[it]\ndatabase=index\ncrlnumber=number\ndefault_md=sha256\n' > ca.cnf
    : > index; echo 01 > number
    authority() { openssl ca -config ca.cnf -cert ca.crt -keyfile ca.key "$@"; }
    authority -gencrl -crldays 1 -out empty.crl
    authority -revoke named.crt
    authority -gencrl -crldays 1 -out revoked.crl
    mkdir -p lists home/.postgresql wrong-home/.postgresql
    cp revoked.crl lists && openssl rehash lists
    cp wrong.crt wrong-home/.postgresql/root.crt
    cp ca.crt home/.postgresql/root.crt
    cp holder.crt home/.postgresql/postgresql.crt
    cp holder.key home/.postgresql/postgresql.key
    echo 'hostssl all holder 127.0.0.1/32 cert' >> pg_hba.conf
"#;

async fn cluster_with(certificate: &str) -> Cluster {
    let cluster = mirrored_cluster().await;
    run(Command::new("sh").args(["-ec", CERTIFICATES]).current_dir(cluster.data_dir()));
    present(&cluster, certificate, &[]);
    cluster
}

fn present(cluster: &Cluster, certificate: &str, settings: &[&str]) {
    let dir = cluster.data_dir();
    for kind in ["crt", "key"] {
        let file = dir.join(format!("server.{kind}"));
        std::fs::copy(dir.join(format!("{certificate}.{kind}")), &file).unwrap();
        chown(file, Some(dir.metadata().unwrap().uid()), None).unwrap();
    }
    cluster.stop();
    cluster.start(&[&["ssl=on", "ssl_ca_file=ca.crt"], settings].concat());
}

/// `place` is `[VARIABLE=value ]user@host`. Whatever the host's name, it is reached on loopback.
fn case(cluster: &Cluster, place: &str, query: &str) -> String {
    let (variables, place) = place.rsplit_once(' ').unwrap_or(("", place));
    let url = format!("postgres://{place}:{}/postgres?hostaddr=127.0.0.1&{query}", cluster.port);
    format!("{variables} {url}")
}

fn assert_all_agree(cluster: &Cluster, cases: &[(&str, &str, &str)]) {
    for (place, query, expected) in cases {
        assert_agree(cluster, &case(cluster, place, query), expected);
    }
}

#[tokio::test]
async fn tls_parameters_mean_what_they_mean_to_psql() {
    let cluster = cluster_with("named").await;
    let (local, full) = ("plain@localhost", "sslmode=verify-full&sslrootcert=ca.crt");
    let cases = [
        (local, "", TLS),
        (local, "sslmode=disable", "tls=no"),
        (local, "sslmode=allow", "tls=no"),
        ("secure@localhost", "sslmode=allow", TLS),
        ("secure@localhost", "sslmode=disable", REFUSED),
        ("clear@localhost", "sslmode=prefer", "tls=no"),
        ("clear@localhost", "sslmode=require", REFUSED),
        (local, "sslmode=prefer&sslrootcert=wrong.crt", "tls=no"),
        (local, "sslmode=require&application_name=game", "app=game "),
        (local, "sslmode=require&sslrootcert=wrong.crt", REFUSED),
        (local, "sslmode=require&sslrootcert=missing.crt", TLS),
        (local, "sslmode=require&sslrootcert=ca.key", REFUSED),
        (local, "ssl=true&sslrootcert=wrong.crt", REFUSED),
        ("plain@other.test", "sslmode=require&sslrootcert=ca.crt", TLS),
        ("plain@other.test", "sslmode=verify-ca&sslrootcert=both.crt", TLS),
        (local, "sslmode=verify-ca&sslrootcert=wrong.crt", REFUSED),
        (local, "sslmode=verify-ca&sslrootcert=missing.crt", REFUSED),
        (local, "sslmode=verify-full", REFUSED),
        (local, full, TLS),
        ("plain@a.db.test", full, TLS),
        ("plain@a.b.db.test", full, REFUSED),
        ("plain@common.test", full, REFUSED),
        ("plain@127.0.0.1", full, REFUSED),
        // A given root stands alone, though the system trusts the right one.
        (
            "SSL_CERT_FILE=ca.crt plain@localhost",
            "sslmode=verify-full&sslrootcert=wrong.crt",
            REFUSED,
        ),
        ("PGSSLROOTCERT=wrong.crt plain@localhost", "sslmode=require", REFUSED),
        ("PGSSLROOTCERT=wrong.crt PGSSLMODE=disable plain@localhost", full, TLS),
        ("HOME=wrong-home plain@localhost", "sslmode=require", REFUSED),
        ("HOME=home holder@localhost", "sslmode=verify-full", "client=/CN=holder"),
        ("holder@localhost", "sslcert=holder.crt&sslkey=holder.key", "client=/CN=holder"),
        ("holder@localhost", "sslcert=holder.crt&sslkey=wrong.key", REFUSED),
        ("holder@localhost", "sslmode=require", REFUSED),
        (local, "sslmode=require&sslcert=missing.crt&sslpassword=unused&sslsni=0", TLS),
        (local, "sslmode=require&sslrootcert=ca.crt&sslcrl=empty.crl", TLS),
        (local, "sslmode=require&sslrootcert=ca.crt&sslcrl=revoked.crl", REFUSED),
        (local, "sslmode=require&sslrootcert=ca.crt&sslcrldir=lists", REFUSED),
        (local, "ssl_max_protocol_version=TLSv1.2", "tls=TLSv1.2"),
        (local, "ssl_min_protocol_version=TLSv1.3&ssl_max_protocol_version=TLSv1.2", REFUSED),
    ];
    assert_all_agree(&cluster, &cases);

    // psql knows `system` only from version 16, and needs `sslpassword` where we refuse it.
    let system = |place| ours(&cluster, &case(&cluster, place, "sslrootcert=system"));
    assert!(system("SSL_CERT_FILE=ca.crt plain@localhost").unwrap().contains(TLS));
    assert!(system("SSL_CERT_FILE=ca.crt plain@other.test").unwrap_err().contains("certificate"));
    assert!(system("SSL_CERT_FILE=wrong.crt plain@localhost").unwrap_err().contains("certificate"));
    let weak = case(
        &cluster,
        "SSL_CERT_FILE=ca.crt plain@other.test",
        "sslrootcert=system&sslmode=require",
    );
    assert!(ours(&cluster, &weak).unwrap_err().contains("certificate"));
    let locked = "sslmode=require&sslcert=holder.crt&sslkey=locked.key&sslpassword=hunter2";
    let complaint = ours(&cluster, &case(&cluster, "holder@localhost", locked)).unwrap_err();
    assert!(complaint.contains("`sslpassword`") && !complaint.contains("hunter2"), "{complaint}");
}

#[tokio::test]
async fn home_made_certificates_are_judged_as_psql_judges_them() {
    let cluster = cluster_with("own").await;
    let (local, other) = ("plain@localhost", "plain@other.test");
    let cases = [
        (local, "sslmode=verify-full&sslrootcert=own.crt", TLS),
        (other, "sslmode=verify-full&sslrootcert=own.crt", REFUSED),
        (other, "sslmode=require&sslrootcert=own.crt", TLS),
        (local, "sslmode=require&sslrootcert=wrong.crt", REFUSED),
    ];
    assert_all_agree(&cluster, &cases);

    present(&cluster, "common", &["ssl_max_protocol_version=TLSv1.2"]);
    let cases = [
        (local, "sslmode=verify-full&sslrootcert=ca.crt", "tls=TLSv1.2"),
        (other, "sslmode=verify-full&sslrootcert=ca.crt", REFUSED),
        (local, "sslmode=verify-full&sslrootcert=wrong.crt", REFUSED),
        (local, "sslmode=require&ssl_min_protocol_version=TLSv1.3", REFUSED),
    ];
    assert_all_agree(&cluster, &cases);

    present(&cluster, "old", &[]);
    let cases = [(local, "", TLS), (local, "sslmode=require&sslrootcert=wrong.crt", REFUSED)];
    assert_all_agree(&cluster, &cases);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_on_neons_kind_of_url_plays_and_outlives_a_restart_of_the_database() {
    let cluster = cluster_with("named").await;
    let database = cluster.database();
    database.execute("DROP TRIGGER mirror ON secrets; ALTER USER ann PASSWORD 'pw'").await.unwrap();
    let url = format!("postgresql://ann:pw@127.0.0.1:{}/postgres", cluster.port);
    let wrong_root = cluster.data_dir().join("wrong.crt");
    let server = on(&format!("{url}?sslmode=require&channel_binding=require"))
        .set(
            "database.replica_url",
            format!("{url}?sslmode=require&sslrootcert={}", wrong_root.display()),
        )
        .set("persistence.retry_cap_ms", 500)
        .start()
        .await;
    let mut owner = server.owner_at_home().await;
    assert_eq!(server.admin("nodes", serde_json::Value::Null).await.0, 503, "the replica's root");

    present(&cluster, "common", &[]);
    owner.buy("chair_oak").await;
    server.until_saved(&owner.room_id).await;
    database.assert_balances_match_journal().await;
    let encrypted =
        "SELECT bool_and(ssl)::integer FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
                     WHERE usename = 'ann'";
    assert_eq!(database.number(encrypted).await, 1);
}
