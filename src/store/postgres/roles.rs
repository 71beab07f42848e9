//! Keeps our tables from the roles in which a web API, such as Supabase's, runs its visitors' queries.
//!
//! Row security would shut out a deployment's own separate role too, so the rights are revoked
//! instead. This runs at every start, since a restore hands them out anew.

use sqlx::{AssertSqlSafe, Executor, PgConnection};

/// `$1` is the names of our tables and views.
const DEFINITIONS: &str = "
    WITH named AS (
        SELECT oid FROM pg_class
        WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
          AND relname::text = ANY ($1)
    ), ours AS (
        SELECT * FROM pg_class
        WHERE oid IN (SELECT oid FROM named)
           OR relkind = 'S' AND oid IN (SELECT objid FROM pg_depend JOIN named ON refobjid = named.oid)
    ), web AS (
        SELECT oid, rolname FROM pg_roles
        WHERE NOT (rolsuper OR rolbypassrls OR rolname IN (current_user, session_user))
          AND oid NOT IN (SELECT relowner FROM ours)
          AND (rolname ~ '(^|_)(anon|anonymous|authenticated)(_|$)' OR NOT rolcanlogin AND oid IN (
              SELECT roleid FROM pg_auth_members JOIN pg_roles api ON api.oid = member
              WHERE api.rolname = 'authenticator'
          ))
    ), rights AS (
        SELECT ours.oid, relname, relowner, grantee,
               CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
        FROM ours, aclexplode(relacl)
    )";

/// Every role has the rights of PUBLIC, which is grantee 0.
const REVOCATIONS: &str = "
    SELECT DISTINCT role, format('REVOKE ALL ON %s FROM %s CASCADE', oid::regclass, role) FROM rights
    WHERE pg_has_role(relowner, 'USAGE')
      AND (grantee IN (SELECT oid FROM web) OR grantee = 0 AND EXISTS (SELECT FROM web))";

/// Besides known web roles, those that look like one: nobody logs in with their rights.
const STILL_OPEN: &str = "
    SELECT rolname::text FROM web, ours
    WHERE relkind <> 'S' AND has_schema_privilege(web.oid, relnamespace, 'USAGE')
      AND has_table_privilege(web.oid, ours.oid, 'SELECT, INSERT, UPDATE, DELETE')
    UNION
    SELECT role FROM rights
    WHERE relname = 'secrets' AND grantee <> relowner AND CASE grantee WHEN 0 THEN true ELSE NOT EXISTS (
        SELECT FROM pg_roles
        WHERE oid = grantee AND (rolbypassrls OR rolname = current_user)
           OR rolcanlogin AND NOT rolsuper AND pg_has_role(oid, grantee, 'USAGE')
    ) END";

const OUT_OF_REACH: &str = "
    SELECT relname::text FROM ours
    WHERE relkind = 'r' AND relname <> '_sqlx_migrations' AND NOT has_table_privilege(oid, 'INSERT')";

pub(super) async fn guard(
    db: &mut PgConnection,
    relations: &[String],
    is_new: bool,
) -> sqlx::Result<()> {
    let sql = |query| AssertSqlSafe(format!("{DEFINITIONS} {query} ORDER BY 1"));
    let revocations = sqlx::query_as(sql(REVOCATIONS)).bind(relations).fetch_all(&mut *db).await?;
    let (mut roles, statements): (Vec<String>, Vec<String>) = revocations.into_iter().unzip();
    if !statements.is_empty() {
        db.execute(AssertSqlSafe(statements.join(";"))).await?;
        roles.dedup();
        let roles = roles.join(", ");
        if is_new {
            tracing::info!(roles, "web roles are shut out of the new tables");
        } else {
            tracing::warn!(
                roles,
                "web roles had rights to our tables, now revoked; if they could read `secrets`, \
                 replace those as docs/databases.md says"
            );
        }
    }
    for (query, problem) in [
        (
            STILL_OPEN,
            "these roles can use our tables, and with `secrets` act as this server; run `houseroom \
             migrate` as the tables' owner, and revoke the rights of any web role that is left",
        ),
        (OUT_OF_REACH, "this role cannot write to these tables; grant it rights to their rows"),
    ] {
        let names: Vec<String> =
            sqlx::query_scalar(sql(query)).bind(relations).fetch_all(&mut *db).await?;
        if !names.is_empty() {
            tracing::warn!(names = names.join(", "), "{problem}");
        }
    }
    Ok(())
}
