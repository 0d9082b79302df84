import pg from 'pg'
import { StoreError } from './errors.ts'

const CONNECT_TIMEOUT_MS = 2500
const CALL_TIMEOUT_MS = 2500
const DISK_FULL = '53100'

/** Connections on which every call has a deadline, and every failure is a `StoreError`. */
export class PostgresPool {
  /** Names the database in messages, without the credentials. */
  readonly name: string
  readonly #pool: pg.Pool
  readonly #calls = new Set<Promise<unknown>>()

  constructor(url: string) {
    this.name = describe(url)
    this.#pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: 'soapgate',
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      // The server too gives up, so that a gateway that vanished keeps no locks.
      statement_timeout: CALL_TIMEOUT_MS,
      idle_in_transaction_session_timeout: 2 * CALL_TIMEOUT_MS,
      allowExitOnIdle: true,
    })
    // Unheard, these events end the process. The pool drops the connection, and a call on it rejects.
    this.#pool.on('error', () => {})
    this.#pool.on('connect', (client) => client.on('error', () => {}))
  }

  use<T>(work: (client: pg.ClientBase) => Promise<T>, timeoutMs = CALL_TIMEOUT_MS): Promise<T> {
    const call = this.#call(work, timeoutMs).finally(() => this.#calls.delete(call))
    this.#calls.add(call)
    return call
  }

  /** Commits if `work` returns true, and rolls back otherwise. */
  transaction(work: (client: pg.ClientBase) => Promise<boolean>, timeoutMs?: number): Promise<boolean> {
    return this.use(async (client) => {
      await client.query('BEGIN ISOLATION LEVEL READ COMMITTED')
      const keep = await work(client)
      await client.query(keep ? 'COMMIT' : 'ROLLBACK')
      return keep
    }, timeoutMs)
  }

  async close(): Promise<void> {
    // An ended pool would abandon the calls that still wait for a connection.
    await Promise.allSettled(this.#calls)
    await this.#pool.end()
  }

  async #call<T>(work: (client: pg.ClientBase) => Promise<T>, timeoutMs: number): Promise<T> {
    let client: pg.PoolClient | undefined
    let timer: NodeJS.Timeout | undefined
    try {
      client = await this.#pool.connect()
      const deadline = new Promise<never>((_, reject) => {
        timer = setTimeout(() => reject(new Error(`no answer within ${timeoutMs} ms`)), timeoutMs)
      })
      const result = await Promise.race([work(client), deadline])
      client.release()
      return result
    } catch (error) {
      // Ending the connection also rolls back its transaction.
      client?.release(true)
      throw this.#failure(error)
    } finally {
      clearTimeout(timer)
    }
  }

  #failure(error: unknown): StoreError {
    if (error instanceof StoreError) return error
    // A failure to reach any of a host's addresses has a code and no message.
    const { code, message } = error as NodeJS.ErrnoException
    const problem = code === DISK_FULL ? 'full' : 'unavailable'
    return new StoreError(problem, `Cannot use ${this.name}: ${message || code}`, { cause: error })
  }
}

function describe(url: string): string {
  const problem = (detail: string) => new StoreError('unavailable', `The PostgreSQL URL ${detail}`)
  const form =
    'must look like postgres://user:password@host:5432/database, with any / ? # @ or % in its parts ' +
    'percent-encoded.'
  // An @ after the host is the sign of an unescaped password, part of which would pass for the host.
  if (!/^postgres(ql)?:\/\/[^/?#]*([/?][^@#]*)?$/.test(url)) throw problem(form)
  try {
    const { host, port, database } = new pg.Client(url)
    return `PostgreSQL at ${host}:${port}/${database}`
  } catch (error) {
    // The parser's error is not passed on, as it may hold the URL.
    const { path } = error as NodeJS.ErrnoException
    throw problem(path ? `names a file that cannot be read: ${path}` : form)
  }
}
