//! Where a user's data lies: what an export reads, and what erasure changes. Both stores run this
//! SQL, into which nothing but the constants here is spliced.

/// Each changes one batch for the user `$1`, whose rooms have been deleted. A statement runs only
/// once those before it find nothing. Lines in other people's rooms stay, as balances add up from them.
pub(super) const ERASURE: [&str; 8] = [
    "DELETE FROM journal WHERE (room_id, revision, line) IN (
         SELECT room_id, revision, line FROM former_rooms JOIN journal USING (room_id)
         WHERE owner_user_id = $1 LIMIT 1000
     )",
    "UPDATE grants SET room_id = '00000000-0000-0000-0000-000000000000' WHERE grant_id IN (
         SELECT grant_id FROM former_rooms JOIN grants USING (room_id)
         WHERE owner_user_id = $1 LIMIT 1000
     )",
    "DELETE FROM former_rooms WHERE room_id IN (
         SELECT room_id FROM former_rooms gone WHERE owner_user_id = $1
           AND NOT EXISTS (SELECT 1 FROM journal WHERE room_id = gone.room_id)
           AND NOT EXISTS (SELECT 1 FROM grants WHERE room_id = gone.room_id) LIMIT 1000
     )",
    "UPDATE journal SET user_id = NULL WHERE (room_id, revision, line) IN (
         SELECT room_id, revision, line FROM journal WHERE user_id = $1 AND NOT by_owner LIMIT 1000
     )",
    "DELETE FROM receipts WHERE (room_id, user_id, revision) IN (
         SELECT room_id, user_id, revision FROM receipts WHERE user_id = $1 AND NOT by_owner LIMIT 1000
     )",
    "UPDATE file_objects SET name = '', deleted_at_ms = 0, sweep_at_ms = 0 WHERE file_id IN (
         SELECT file_id FROM file_objects WHERE owner_user_id = $1 AND deleted_at_ms IS NULL LIMIT 1000
     )",
    "DELETE FROM file_chunks WHERE (file_id, write_id, first_byte) IN (
         SELECT file_id, write_id, first_byte FROM file_objects JOIN file_chunks USING (file_id)
         WHERE owner_user_id = $1 LIMIT 8
     )",
    "DELETE FROM file_objects WHERE file_id IN (
         SELECT file_id FROM file_objects WHERE owner_user_id = $1 AND s3_key IS NULL LIMIT 100
     )",
];

pub(super) const HAS_FILES: &str =
    "SELECT EXISTS (SELECT 1 FROM file_objects WHERE owner_user_id = $1)";

/// One page of the rooms that the user `$1` owns or owned, after the room `$2`.
pub(super) const ROOMS_EVER_OWNED: &str = "
    SELECT room_id FROM rooms WHERE owner_user_id = $1 AND room_id > $2
    UNION SELECT room_id FROM former_rooms WHERE owner_user_id = $1 AND room_id > $2
    ORDER BY room_id LIMIT 500";

const PAGE_ROWS: usize = 500;

const IN_OTHERS_ROOMS: &str = "user_id = $1 AND NOT by_owner AND room_id NOT IN (
    SELECT room_id FROM rooms WHERE owner_user_id = $1
    UNION SELECT room_id FROM former_rooms WHERE owner_user_id = $1
)";

/// One list in an export.
pub(crate) struct Section {
    pub(crate) name: &'static str,
    table: &'static str,
    columns: &'static str,
    /// What its rows are ordered and paged by, with their types in PostgreSQL.
    key: &'static [(&'static str, &'static str)],
    room_column: &'static str,
    /// Whether rows in other people's rooms name the user too.
    pub(crate) names_users: bool,
}

pub(crate) const SECTIONS: [Section; 5] = [
    Section {
        name: "rooms",
        table: "rooms",
        columns: "room_id kind created_at_ms last_persisted_revision state_version entities",
        key: &[("room_id", "uuid")],
        room_column: "room_id",
        names_users: false,
    },
    Section {
        name: "journal",
        table: "journal",
        columns: "room_id revision line at_ms user_id reason asset delta balance",
        key: &[("room_id", "uuid"), ("revision", "bigint"), ("line", "bigint")],
        room_column: "room_id",
        names_users: true,
    },
    Section {
        name: "receipts",
        table: "receipts",
        columns: "room_id revision at_ms user_id req_id result",
        key: &[("room_id", "uuid"), ("user_id", "uuid"), ("revision", "bigint")],
        room_column: "room_id",
        names_users: true,
    },
    Section {
        name: "grants",
        table: "grants",
        columns: "grant_id room_id created_at_ms applied_revision content",
        key: &[("grant_id", "text")],
        room_column: "room_id",
        names_users: false,
    },
    Section {
        name: "messages",
        table: "outbox",
        columns: "at_ms sender_id room_id to_kind to_owner_id to_name name body refusal",
        key: &[("position", "bigint")],
        room_column: "sender_id",
        names_users: false,
    },
];

/// For [`Scope::FileOwner`], which needs no room.
pub(crate) const FILES: Section = Section {
    name: "files",
    table: "file_objects",
    columns: "file_id name content_type size_bytes created_at_ms manifest_sha256",
    key: &[("file_id", "uuid")],
    room_column: "",
    names_users: false,
};

/// Which rows of a section are wanted.
#[derive(Clone, Copy)]
pub(crate) enum Scope {
    Room(uuid::Uuid),
    /// Those that name this user, in rooms that were never theirs.
    Visitor(uuid::Uuid),
    FileOwner(uuid::Uuid),
}

impl Scope {
    pub(super) fn id(self) -> uuid::Uuid {
        let (Scope::Room(id) | Scope::Visitor(id) | Scope::FileOwner(id)) = self;
        id
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Postgres,
    Sqlite,
}

/// Rows as JSON, and where the next page starts if there may be one.
pub(crate) struct ExportPage {
    pub(crate) rows: Vec<String>,
    pub(crate) cursor: Option<String>,
}

impl From<Vec<(String, String)>> for ExportPage {
    fn from(found: Vec<(String, String)>) -> Self {
        let cursor = found.get(PAGE_ROWS - 1).map(|(_, key)| key.clone());
        Self { rows: found.into_iter().map(|(row, _)| row).collect(), cursor }
    }
}

impl Dialect {
    fn object<'a>(self, columns: impl Iterator<Item = &'a str>) -> String {
        let pairs = Vec::from_iter(columns.map(|name| format!("'{name}', {}", self.value(name))));
        let function = if self == Self::Postgres { "json_build_object" } else { "json_object" };
        format!("{function}({})", pairs.join(", "))
    }

    fn value(self, column: &str) -> String {
        match (column, self) {
            // In the statement that reads their room, so that they are all of one checkpoint.
            ("entities", _) => {
                let entity = self.object(["collection", "key", "state"].into_iter());
                let rest = "FROM entities WHERE entities.room_id = rooms.room_id";
                match self {
                    Self::Postgres => format!("coalesce((SELECT json_agg({entity}) {rest}), '[]')"),
                    Self::Sqlite => format!("json((SELECT json_group_array({entity}) {rest}))"),
                }
            }
            ("state" | "content" | "body", Self::Postgres) => format!("{column}::json"),
            ("state" | "content" | "body", Self::Sqlite) => format!("json({column})"),
            _ => column.into(),
        }
    }
}

impl Section {
    /// Takes the scope's ID as `$1` and, unless it is for the first page, a cursor as `$2`.
    pub(super) fn query(&self, dialect: Dialect, scope: Scope, has_cursor: bool) -> String {
        let names = || self.key.iter().map(|(name, _)| *name);
        let order = Vec::from_iter(names()).join(", ");
        let mut filter = match scope {
            Scope::Room(_) => format!("{} = $1", self.room_column),
            Scope::Visitor(_) => IN_OTHERS_ROOMS.into(),
            Scope::FileOwner(_) => "owner_user_id = $1 AND deleted_at_ms IS NULL".into(),
        };
        if has_cursor {
            let last = self.key.iter().map(|(name, of_type)| match dialect {
                Dialect::Postgres => format!("($2::jsonb ->> '{name}')::{of_type}"),
                Dialect::Sqlite => format!("$2 ->> '{name}'"),
            });
            filter += &format!(" AND ({order}) > ({})", Vec::from_iter(last).join(", "));
        }
        format!(
            "SELECT CAST({} AS text), CAST({} AS text) FROM {} WHERE {filter}
             ORDER BY {order} LIMIT {PAGE_ROWS}",
            dialect.object(self.columns.split(' ')),
            dialect.object(names()),
            self.table,
        )
    }
}
