// Counts what the SQLite store of this process makes durable, from the moment that it is imported.
import { Database } from '../../dist/store/database.js'
import { SqliteDriver } from '../../dist/store/sqlite.js'

/** A write is a batch of changes that somebody waits for. Those that come together share a synced commit. */
export const counts = { writes: 0, commits: 0, ended: 0 }

const isEnd = ({ space, owner }) => space.startsWith('transaction:') && owner === 'ended'

const { write } = SqliteDriver.prototype
SqliteDriver.prototype.write = async function (changes, now) {
  const written = await write.call(this, changes, now)
  // A lease is renewed by the clock, however many transactions there are.
  if (written && changes.some(({ space }) => space !== 'lease')) counts.writes++
  if (written && changes.some(isEnd)) counts.ended++
  return written
}

const { transaction } = Database.prototype
Database.prototype.transaction = function (work) {
  const result = transaction.call(this, work)
  counts.commits++
  return result
}
