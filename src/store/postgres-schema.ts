import { newerSchema } from './errors.ts'
import type { PostgresPool } from './postgres-pool.ts'
import type { Seal } from './seal.ts'
import { fingerprintQuery } from './sql.ts'

/** The advisory lock under which the schema changes: "soap" in ASCII. */
const SCHEMA_LOCK = 0x736f6170
const MIGRATION_TIMEOUT_MS = 30_000

const MIGRATIONS = [
  `CREATE TABLE soapgate_claims (key text COLLATE "C" PRIMARY KEY, expires float8 NOT NULL);
   CREATE INDEX soapgate_claims_expiry ON soapgate_claims (expires);

   CREATE TABLE soapgate_entries (
     space text COLLATE "C" NOT NULL, key text COLLATE "C" NOT NULL, version bigint NOT NULL,
     owner text COLLATE "C" NOT NULL, expires float8 NOT NULL, value bytea NOT NULL,
     PRIMARY KEY (space, key));
   CREATE INDEX soapgate_entries_owner ON soapgate_entries (space, owner, key);
   CREATE INDEX soapgate_entries_expiry ON soapgate_entries (expires);

   -- Takes every key or none, in one round trip. Locking in key order rules out deadlocks.
   CREATE FUNCTION soapgate_claim(wanted text[], until float8, moment float8) RETURNS boolean AS $$
   DECLARE taken text[];
   BEGIN
     WITH won AS (
       INSERT INTO soapgate_claims AS held SELECT key, until FROM unnest(wanted) AS key ORDER BY key
       ON CONFLICT (key) DO UPDATE SET expires = until WHERE held.expires <= moment
       RETURNING key)
     SELECT array_agg(key) INTO taken FROM won;
     IF cardinality(taken) = cardinality(wanted) THEN RETURN true; END IF;
     DELETE FROM soapgate_claims WHERE key = ANY (taken);
     RETURN false;
   END $$ LANGUAGE plpgsql`,
]

/** Creates or upgrades the schema and checks the secret. Gateways that start together take turns. */
export async function prepareSchema(pool: PostgresPool, seal: Seal): Promise<void> {
  await pool.transaction(async (client) => {
    await client.query(`
      SET LOCAL statement_timeout = ${MIGRATION_TIMEOUT_MS};
      SELECT pg_advisory_xact_lock(${SCHEMA_LOCK});
      CREATE TABLE IF NOT EXISTS soapgate_meta (name text PRIMARY KEY, value text NOT NULL);
      INSERT INTO soapgate_meta VALUES ('version', '0') ON CONFLICT DO NOTHING`)
    const found = await client.query<{ value: string }>(
      "SELECT value FROM soapgate_meta WHERE name = 'version'",
    )
    const version = Number(found.rows[0]?.value)
    if (!(version <= MIGRATIONS.length)) throw newerSchema(pool.name, version, MIGRATIONS.length)

    const stored = await client.query<{ value: string }>(fingerprintQuery(seal.fingerprint))
    seal.expectFingerprint(stored.rows[0]?.value, pool.name)

    for (const migration of MIGRATIONS.slice(version)) await client.query(migration)
    await client.query("UPDATE soapgate_meta SET value = $1 WHERE name = 'version'", [MIGRATIONS.length])
    return true
  }, MIGRATION_TIMEOUT_MS)
}
