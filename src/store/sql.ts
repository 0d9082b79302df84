// The statements on entries, which SQLite and PostgreSQL understand alike. Parameters are written
// as PostgreSQL's $1, and first appear in numerical order, which is how SQLite numbers them.
import type { Change, ListOptions } from './types.ts'

export interface Query {
  readonly text: string
  readonly values: (string | number | Buffer)[]
}

const SELECT = 'SELECT key, value, version, owner, expires FROM soapgate_entries'
const DELETE = 'DELETE FROM soapgate_entries WHERE space = $1 AND key = $2'
const DELETE_VERSION = `${DELETE} AND version = $3 AND expires > $4`

const PUT = `
  INSERT INTO soapgate_entries AS old (space, key, value, owner, expires, version)
  VALUES ($1, $2, $3, $4, $5, 1)
  ON CONFLICT (space, key) DO UPDATE
  SET value = excluded.value, owner = excluded.owner, expires = excluded.expires,
      version = CASE WHEN old.expires > $6 THEN old.version + 1 ELSE 1 END`
const CREATE = `${PUT} WHERE old.expires <= $6`
const UPDATE = `
  UPDATE soapgate_entries SET value = $1, owner = $2, expires = $3, version = version + 1
  WHERE space = $4 AND key = $5 AND version = $6 AND expires > $7`

/** A change with an `ifVersion` has met a conflict if its query changes no row. */
export function changeQuery(change: Change, now: number): Query {
  const { space, key, ifVersion } = change
  if ('delete' in change) {
    if (ifVersion === undefined) return { text: DELETE, values: [space, key] }
    if (ifVersion > 0) return { text: DELETE_VERSION, values: [space, key, ifVersion, now] }
    // A missing row cannot be locked, so "must be absent" writes one that has always been expired.
    return { text: CREATE, values: [space, key, Buffer.alloc(0), '', -Infinity, now] }
  }
  const { value, owner = '', expires } = change
  if (ifVersion) return { text: UPDATE, values: [value, owner, expires, space, key, ifVersion, now] }
  return { text: ifVersion === 0 ? CREATE : PUT, values: [space, key, value, owner, expires, now] }
}

export function getQuery(space: string, key: string, now: number): Query {
  return { text: `${SELECT} WHERE space = $1 AND key = $2 AND expires > $3`, values: [space, key, now] }
}

export function listQuery(space: string, { prefix, owner, after, limit }: ListOptions, now: number): Query {
  // One lower bound only: given two, SQLite may start every page from the earlier one.
  const resumes = after !== undefined && Buffer.from(after).compare(Buffer.from(prefix ?? '')) >= 0
  const { text, values } = where({
    'space =': space,
    'owner =': owner,
    ...(resumes ? { 'key >': after } : { 'key >=': prefix }),
    'key <': endOfPrefix(prefix ?? ''),
    'expires >': now,
  })
  const bound = limit === undefined ? '' : ` LIMIT $${values.push(limit)}`
  return { text: `${SELECT} ${text} ORDER BY key${bound}`, values }
}

export function countQuery(space: string, owner: string | undefined, now: number): Query {
  const { text, values } = where({ 'space =': space, 'owner =': owner, 'expires >': now })
  return { text: `SELECT count(*) AS count FROM soapgate_entries ${text}`, values }
}

export function sizeQuery(space: string, now: number): Query {
  const { text, values } = where({ 'space =': space, 'expires >': now })
  return { text: `SELECT coalesce(sum(length(value)), 0) AS size FROM soapgate_entries ${text}`, values }
}

/** Records the fingerprint if there is none, and returns the one that stands. */
export function fingerprintQuery(fingerprint: string): Query {
  return {
    text: `INSERT INTO soapgate_meta AS old (name, value) VALUES ('fingerprint', $1)
           ON CONFLICT (name) DO UPDATE SET value = old.value RETURNING value`,
    values: [fingerprint],
  }
}

function where(conditions: Record<string, string | number | undefined>): Query {
  const values: Query['values'] = []
  const terms = Object.entries(conditions).flatMap(([test, value]) =>
    value === undefined ? [] : `${test} $${values.push(value)}`,
  )
  return { text: `WHERE ${terms.join(' AND ')}`, values }
}

/** The first string after all that begin with `prefix`. Unlike LIKE, a range has no wildcards. */
function endOfPrefix(prefix: string): string | undefined {
  const points = Array.from(prefix, (character) => character.codePointAt(0) ?? 0)
  while (points.at(-1) === 0x10ffff) points.pop()
  const last = points.pop()
  if (last === undefined) return undefined
  return String.fromCodePoint(...points, last === 0xd7ff ? 0xe000 : last + 1)
}
