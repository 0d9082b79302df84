// One service with its database, for a process of its own.
import { join } from 'node:path'
import { type Database, openDatabase } from '../../store/database.ts'
import { type Authenticator, gatewayIdentity, gatewayKeys, type Identity, type JwksUrl } from './identity.ts'
import { type Route, type RunningServer, serve } from './server.ts'

/** A database in a data folder. */
export interface DataFile {
  readonly name: string
  readonly migrations: readonly string[]
}

export interface AloneOptions {
  readonly host?: string
  /** 0 takes any free port. */
  readonly port: number
  readonly dataDirectory: string
  readonly jwksUrl: JwksUrl
  /** The names of the gateway's ports whose callers it admits. */
  readonly audiences?: readonly string[]
  readonly onError?: (error: unknown) => void
}

/** With no folder, the database is in memory. */
export function openData(dataDirectory: string | undefined, { name, migrations }: DataFile): Database {
  return openDatabase(dataDirectory ? join(dataDirectory, `${name}.db`) : ':memory:', migrations)
}

/** The service that owns the database may be running or not. */
export function withData<T>(dataDirectory: string, file: DataFile, use: (database: Database) => T): T {
  const database = openData(dataDirectory, file)
  try {
    return use(database)
  } finally {
    database.close()
  }
}

export async function startAlone(
  options: AloneOptions,
  file: DataFile,
  usualAudience: string,
  routesOf: (
    database: Database,
    callers: Authenticator<Identity>,
    onError: (error: unknown) => void,
  ) => Route[],
): Promise<RunningServer> {
  const { host = '127.0.0.1', port, audiences = [usualAudience], onError = console.error } = options
  const database = openData(options.dataDirectory, file)
  try {
    const callers = gatewayIdentity(gatewayKeys(options.jwksUrl), audiences, Date.now)
    const server = await serve({ host, port, routes: routesOf(database, callers, onError), onError })
    return { url: server.url, close: () => server.close().finally(() => database.close()) }
  } catch (error) {
    database.close()
    throw error
  }
}
