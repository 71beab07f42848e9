// Runs SQL on either store from outside the server, and hides where their SQL differs.
import { execFile } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { newDatabase, newFolder, postgres, root } from "./processes.js";

/**
 * @typedef {object} Database
 * @property {{databaseUrl: string, dataDir?: string}} settings For `Contender.houseroom`.
 * @property {(count: number) => string} series A table of `n`, from 1 to `count`.
 * @property {(number: string) => string} uuid One for each 32-bit number, in their order.
 * @property {(statements: string[]) => void} fill Leaves nothing for the database to catch up on.
 * @property {(query: string) => Promise<number>} number Zero for null.
 * @property {() => void} drop
 */

const UUID_TAIL = "-0000-4000-8000-000000000000";

/** @returns {Promise<Database>} */
export async function newSqlite() {
  // Importing it prints a warning, which other scenarios can do without.
  const { DatabaseSync } = await import("node:sqlite");
  const dataDir = newFolder();
  /** @type {<T>(use: (db: import("node:sqlite").DatabaseSync) => T) => T} */
  const opened = (use) => {
    const db = new DatabaseSync(join(dataDir, "houseroom.db"), { timeout: 5000 });
    try {
      return use(db);
    } finally {
      db.close();
    }
  };
  const inBulk = (/** @type {string[]} */ statements) => ["PRAGMA cache_size = -500000", "BEGIN", ...statements, "COMMIT", "PRAGMA wal_checkpoint(TRUNCATE)"];
  return {
    settings: { databaseUrl: "", dataDir },
    series: (count) => `(WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < ${count}) SELECT n FROM series)`,
    uuid: (number) => `printf('%08x${UUID_TAIL}', ${number})`,
    fill: (statements) => opened((db) => db.exec(inBulk(statements).join(";"))),
    number: async (query) => opened((db) => Number(Object.values(db.prepare(query).get() ?? {})[0])),
    drop: () => rmSync(dataDir, { recursive: true }),
  };
}

/** @returns {Promise<Database>} */
export async function newPostgres() {
  const databaseUrl = newDatabase();
  /** @param {string} url @param {string[]} statements */
  const run = (url, statements) => void postgres("psql", "-v", "ON_ERROR_STOP=1", ...statements.flatMap((it) => ["-c", it]), url);
  return {
    settings: { databaseUrl },
    series: (count) => `generate_series(1, ${count}::bigint) AS n`,
    uuid: (number) => `(lpad(to_hex(${number}), 8, '0') || '${UUID_TAIL}')::uuid`,
    fill: (statements) => run(databaseUrl, [...statements, "VACUUM ANALYZE", "CHECKPOINT"]),
    number: async (query) => Number((await promisify(execFile)(join(root, "scripts/postgres"), ["tool", "psql", "-Atc", query, databaseUrl])).stdout),
    drop: () => run(String(process.env.TEST_DATABASE_URL), [`DROP DATABASE ${new URL(databaseUrl).pathname.slice(1)} WITH (FORCE)`]),
  };
}
