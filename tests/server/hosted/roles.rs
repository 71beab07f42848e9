//! Roles with fewer rights than the owner's, and roles that should have none.

use serde_json::json;

use super::on;
use crate::support::{Cluster, Database, eventually, run};

/// The roles and default privileges of a Supabase project, and one of PostgREST's own.
const WEB_API: &str = "
    CREATE ROLE anon; CREATE ROLE authenticated; CREATE ROLE service_role BYPASSRLS; CREATE ROLE member;
    CREATE USER authenticator NOINHERIT IN ROLE anon, authenticated, service_role, member;
    CREATE USER admin; GRANT ALL ON SCHEMA public TO admin;
    ALTER DEFAULT PRIVILEGES FOR ROLE admin IN SCHEMA public
        GRANT ALL ON TABLES TO anon, authenticated, service_role, member;
    SET ROLE admin; CREATE TABLE todos ()";

fn url(cluster: &Cluster, user: &str) -> String {
    format!("postgres://{user}@127.0.0.1:{}/postgres", cluster.port)
}

/// Runs the SQL block of the manual that contains `marker`.
async fn follow_the_manual(database: &Database, marker: &str) {
    let blocks = include_str!("../../../docs/databases.md").split("```");
    let block = blocks.filter_map(|it| it.strip_prefix("sql")).find(|it| it.contains(marker));
    database.execute(block.unwrap()).await.unwrap();
}

async fn open_to_the_web(database: &Database) -> i64 {
    let open = "SELECT count(DISTINCT oid) FROM pg_class, unnest('{anon,authenticated,member}'::name[]) web
                WHERE relnamespace = 'public'::regnamespace AND relkind <> 'i'
                  AND has_table_privilege(web, oid, 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE')";
    database.number(open).await
}

async fn assert_serves(url: &str) {
    let mut server = on(url).start().await;
    let mut owner = server.owner_at_home().await;
    assert_eq!(owner.buy("chair_oak").await["durable"], true);
    let grant = json!({ "grant_id": owner.user.id, "user_id": owner.user.id, "gems": 5 });
    assert_eq!(server.admin("grants", grant).await.1["applied"], true);
    assert!(server.terminate().await.success());
    assert!(!server.log().contains("WARN"), "{}", server.log());
}

#[tokio::test]
async fn a_role_with_rights_to_rows_serves_a_current_schema_of_our_own() {
    let cluster = Cluster::new();
    let database = cluster.database();
    let (owner, rows_only) = (url(&cluster, "houseroom"), url(&cluster, "houseroom_server"));
    database.execute("CREATE TABLE _sqlx_migrations (); CREATE TABLE secrets ()").await.unwrap();
    follow_the_manual(&database, "CREATE SCHEMA").await;
    follow_the_manual(&database, "CREATE ROLE houseroom_server").await;
    let serve = ["--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0"];
    assert!(on(&rows_only).failure(&serve).contains("run `houseroom migrate`"));

    run(on(&owner).command().arg("migrate"));
    assert_serves(&rows_only).await;
    assert_eq!(database.number("SELECT count(*) FROM houseroom.rooms").await, 1);
    let in_public = "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'";
    assert_eq!(database.number(in_public).await, 2, "another program's are left alone");

    database.execute("CREATE DATABASE restored OWNER houseroom").await.unwrap();
    let restore = r#""$0" tool pg_dump --format=custom --schema=houseroom "$1" |
                     "$0" tool pg_restore --single-transaction --no-owner --dbname="$2"
                     "$0" tool psql -X -v ON_ERROR_STOP=1 -f deploy/after-restore.sql "$2""#;
    let restored = |url: &str| format!("{url}?dbname=restored");
    let mut command = std::process::Command::new("sh");
    command.args(["-ec", restore, "scripts/postgres", &owner, &restored(&owner)]);
    assert!(run(command.current_dir(env!("CARGO_MANIFEST_DIR"))).contains("UPDATE 1"));
    assert_serves(&restored(&rows_only)).await;

    let newer = "INSERT INTO houseroom._sqlx_migrations VALUES (9999, '', now(), true, '', 0);
                 REVOKE ALL ON houseroom.grants FROM houseroom_server";
    database.execute(newer).await.unwrap();
    let server = on(&rows_only).start().await;
    let warning = "this role cannot write to these tables; grant it rights to their rows";
    assert_eq!(server.logged(warning).await[0]["names"], "grants");

    database.execute("DELETE FROM houseroom._sqlx_migrations WHERE version = 1").await.unwrap();
    assert!(on(&rows_only).failure(&serve).contains("run `houseroom migrate`"));
}

#[tokio::test]
async fn web_roles_get_nothing_while_a_role_of_the_deployment_keeps_working() {
    let cluster = Cluster::new();
    let (database, admin) = (cluster.database(), url(&cluster, "admin"));
    database.execute(WEB_API).await.unwrap();
    let own_role = "CREATE ROLE writers; CREATE USER game IN ROLE writers;
                    ALTER DEFAULT PRIVILEGES FOR ROLE admin GRANT SELECT, INSERT, UPDATE, DELETE ON TABLES TO writers";
    database.execute(own_role).await.unwrap();
    assert_serves(&admin).await;
    assert_eq!(open_to_the_web(&database).await, 1, "only `todos`, which is not ours");
    let refusal = database.execute("SET ROLE anon; SELECT FROM secrets").await.unwrap_err();
    assert!(refusal.to_string().contains("permission denied"));
    assert_serves(&url(&cluster, "game")).await;

    // As 91f66bf, or a restore, leaves the privileges.
    let reopen = "GRANT ALL ON ALL TABLES IN SCHEMA public TO anon, member;
                  GRANT SELECT ON rooms TO PUBLIC; CREATE ROLE visitor; GRANT SELECT ON secrets TO visitor";
    database.execute(reopen).await.unwrap();
    let server = on(&url(&cluster, "game")).start().await;
    let names = r#""names":"anon, authenticated, member, visitor""#;
    eventually("a role that cannot revoke names them", async || server.log().contains(names)).await;
    let output = on(&admin).command().arg("migrate").output().unwrap();
    assert!(String::from_utf8(output.stderr).unwrap().contains("now revoked"));
    assert_eq!(open_to_the_web(&database).await, 1);

    database.execute("REVOKE ALL ON secrets FROM visitor").await.unwrap();

    let token = || run(on(&admin).command().args(["token", "--admin"]));
    let leaked = token();
    follow_the_manual(&database, "DELETE FROM secrets").await;
    assert_ne!(token(), leaked);
    assert_serves(&url(&cluster, "game")).await;
}
