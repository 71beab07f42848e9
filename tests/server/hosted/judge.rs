//! Gives the same URL to psql and to the binary, and compares the sessions that they get.

use std::process::Command;

use super::on;
use crate::support::{Cluster, run};

/// Whoever writes a secret reads back a description of their own session, so
/// `houseroom token --admin` prints one.
const MIRROR: &str = "
    CREATE FUNCTION describe_session() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        SELECT format('%s@%s:%s/%s tls=%s client=%s app=%s work_mem=%s', user,
                      coalesce(host(inet_server_addr()), 'socket'), current_setting('port'),
                      current_database(), coalesce(version, 'no'), client_dn,
                      replace(current_setting('application_name'), 'psql', 'houseroom'),
                      current_setting('work_mem'))
        INTO NEW.value FROM pg_stat_ssl WHERE pid = pg_backend_pid();
        RETURN NEW;
    END $$;
    CREATE TRIGGER mirror BEFORE INSERT OR UPDATE ON secrets
        FOR EACH ROW EXECUTE FUNCTION describe_session()";
const LOOK: &str = "INSERT INTO secrets VALUES ('admin_token', '')
                    ON CONFLICT (name) DO UPDATE SET value = '' RETURNING value";

pub(super) const REFUSED: &str = "refused";

/// Has the user `plain`, who needs no password, and others for `pg_hba.conf` to treat differently.
pub(super) async fn mirrored_cluster() -> Cluster {
    let cluster = Cluster::new();
    let database = cluster.database();
    run(on(database.url()).command().arg("migrate"));
    database.execute(MIRROR).await.unwrap();
    for user in ["plain", "secure", "clear", "holder", "ann"] {
        let create = format!("CREATE USER {user} SUPERUSER PASSWORD 'p#/?@: %+é'");
        database.execute(&create).await.unwrap();
    }
    let rules = "local all all trust
                 host replication postgres 127.0.0.1/32 trust
                 host all postgres,plain 127.0.0.1/32 trust
                 host all ann 127.0.0.1/32 scram-sha-256
                 hostnossl all clear 127.0.0.1/32 trust
                 hostssl all secure 127.0.0.1/32 trust\n";
    std::fs::write(cluster.data_dir().join("pg_hba.conf"), rules).unwrap();
    cluster.stop();
    cluster.start(&[&format!("unix_socket_directories={}", cluster.data_dir().display())]);
    cluster
}

/// A case is a URL, after any `NAME=value ` variables. Both run in the cluster's directory.
fn outcome(mut command: Command, cluster: &Cluster, variables: &[&str]) -> Result<String, String> {
    command.current_dir(cluster.data_dir()).env("HOME", cluster.data_dir());
    command.envs(variables.iter().map(|it| it.split_once('=').unwrap()));
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    assert!(output.status.code().is_some_and(|code| code <= 2), "{output:?}");
    if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
}

fn variables_and_url(case: &str) -> (Vec<&str>, &str) {
    let (variables, url) = case.split_at(case.find("postgres").unwrap());
    (variables.split_whitespace().collect(), url)
}

/// The binary's session, or its complaint.
pub(super) fn ours(cluster: &Cluster, case: &str) -> Result<String, String> {
    let (variables, url) = variables_and_url(case);
    let mut command = on(url).command();
    command.args(["token", "--admin"]);
    outcome(command, cluster, &variables)
}

pub(super) fn psql(cluster: &Cluster, case: &str) -> Result<String, String> {
    let (variables, url) = variables_and_url(case);
    let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/postgres"));
    command.env_clear().env("PATH", std::env::var("PATH").unwrap());
    command.args(["tool", "psql", "-XAtqw", "-c", LOOK, url]);
    outcome(command, cluster, &variables)
}

/// `expected` is a part of the session's description, or [`REFUSED`].
pub(super) fn assert_agree(cluster: &Cluster, case: &str, expected: &str) {
    let (ours, theirs) = (ours(cluster, case), psql(cluster, case));
    assert_eq!(ours.as_ref().ok(), theirs.as_ref().ok(), "{case}\n{ours:?}\npsql: {theirs:?}");
    assert!(ours.as_deref().unwrap_or(REFUSED).contains(expected), "{case}\n{ours:?}");
}
