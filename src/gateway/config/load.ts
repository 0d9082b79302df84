// Loads a config and compiles all of it. Nothing is served, opened or written until this has succeeded.

import { dirname, join, resolve } from 'node:path'
import { z } from 'zod'
import { collectInputs, type Inputs, noteInput } from '../../inputs.ts'
import type { KeyPair } from '../../pki/index.ts'
import type { PolicyLibrary } from '../../policies/algebra/index.ts'
import { openLibrary } from '../../policies/bundled.ts'
import { type User, UserDirectory } from '../../policies/security/users.ts'
import { kindOf } from '../../snapshot.ts'
import type { Place } from '../../xml/index.ts'
import { type Capacity, DEFAULT_CAPACITY } from '../load.ts'
import { Roles } from '../ports/access.ts'
import { compilePort } from '../ports/compile.ts'
import { notesOn } from '../ports/notes.ts'
import type { Port } from '../ports/port.ts'
import { checkRelations } from '../ports/relations.ts'
import { ConfigDocument, type Environment, type Path } from './document.ts'
import { KeyFiles } from './files.ts'
import { CONFIG, type ConfigFile, TOP_LEVEL, USERS } from './schema.ts'
import { demandSharedState, type WorkersSetting } from './workers.ts'

export type ListenerName = 'public' | 'internal' | 'admin'

export interface ListenerConfig {
  readonly host: string
  readonly port: number
  readonly key: KeyPair | undefined
  readonly place: Place
}

export interface Config {
  readonly file: string
  /** The files and folders that it was made from. */
  readonly inputs: Inputs
  readonly environment: Environment
  placeOf(path: Path): Place
  readonly listeners: Partial<Record<ListenerName, ListenerConfig>> & { readonly public: ListenerConfig }
  /** Without a slash at its end. */
  readonly publicUrl: string | undefined
  readonly dataDirectory: string
  readonly secretsDirectory: string
  readonly audit: NonNullable<ConfigFile['audit']>
  readonly workers: WorkersSetting
  readonly capacity: Capacity
  readonly adminToken: string | undefined
  readonly postgresUrl: string | undefined
  readonly roles: Roles
  readonly ports: readonly Port[]
}

/** What every port of a config is compiled with. */
export interface Surroundings {
  readonly document: ConfigDocument
  readonly source: ConfigFile
  readonly files: KeyFiles
  readonly library: PolicyLibrary
  readonly users: UserDirectory
  readonly listeners: Config['listeners']
}

export function loadConfig(file: string, environment: Environment = process.env): Config {
  const inputs: Inputs = new Map()
  return collectInputs(inputs, () => compileConfig(file, environment, inputs))
}

function compileConfig(file: string, environment: Environment, inputs: Inputs): Config {
  const document = new ConfigDocument(resolve(file), environment)
  const source = document.read(CONFIG)
  const files = new KeyFiles(document, source.keys)
  const accounts = readUsers(document, source, environment)
  const users = new UserDirectory(accounts)
  const listeners = readListeners(document, source, files)
  const library = openLibrary(dirname(document.file), policyFolders(document, source), source.policyAliases)
  const ports = Object.keys(source.ports).map((name) =>
    compilePort(name, { document, source, files, library, users, listeners }),
  )
  if (ports.length === 0)
    throw document.error(['ports'], 'there are no ports', 'add one, with a path and a backend or a partner')
  const publicUrl = source.publicUrl?.href.replace(/\/$/, '')
  for (const port of ports) checkRelations(port, { ports, listeners, publicUrl }, document)
  demandSharedState(source.workers, ports)
  const dataDirectory = document.resolve(source.data)
  const roles = new Roles(source.roles ?? {}, accounts)
  return {
    file: document.file,
    inputs,
    environment,
    placeOf: (path) => document.placeOf(path),
    listeners,
    publicUrl,
    dataDirectory,
    secretsDirectory: source.secrets ? document.resolve(source.secrets) : join(dataDirectory, 'secrets'),
    audit: source.audit ?? {},
    workers: source.workers ?? 1,
    capacity: { ...DEFAULT_CAPACITY, ...source.capacity } as Capacity,
    adminToken: source.listen?.admin?.token,
    postgresUrl: source.postgres || undefined,
    roles,
    ports: ports.map((port) => ({
      ...port,
      notes: [...port.notes, ...notesOn(port, { ports, roles, listeners })],
    })),
  }
}

/** Reads nothing but `data`, so that looking at the audit log needs no keys and no passwords. */
export function auditDirectoryOf(file: string, environment: Environment = process.env): string {
  const document = new ConfigDocument(resolve(file), environment)
  return join(document.resolve(document.read(TOP_LEVEL.data, ['data'])), 'audit')
}

function policyFolders(document: ConfigDocument, source: ConfigFile): string[] {
  return source.policies.map((folder, at) => {
    const path = document.resolve(folder)
    noteInput(path)
    if (kindOf(path) === 'folder') return path
    const fix = 'list folders here; a port names its policies under its own "policies"'
    throw document.error(['policies', at], `${path} is not a folder`, fix)
  })
}

function readUsers(
  document: ConfigDocument,
  { users }: ConfigFile,
  environment: Environment,
): ReadonlyMap<string, User> {
  const read =
    typeof users === 'string' && users !== ''
      ? new ConfigDocument(document.resolve(users), environment, document.placeOf(['users'])).read(USERS)
      : document.read(z.optional(USERS), ['users'])
  return new Map(Object.entries(read ?? {}))
}

function readListeners(
  document: ConfigDocument,
  { listen = {} }: ConfigFile,
  files: KeyFiles,
): Config['listeners'] {
  const read = (name: ListenerName): ListenerConfig | undefined => {
    const place = document.placeOf(['listen', name])
    const entry = listen[name]
    return entry && { ...entry.address, key: entry.key ? files.pair(entry.key, place) : undefined, place }
  }
  const standard = { host: '127.0.0.1', port: 8080, key: undefined, place: document.placeOf(['listen']) }
  const listeners = { public: read('public') ?? standard, internal: read('internal'), admin: read('admin') }
  const taken = new Map<string, string>()
  for (const [name, listener] of Object.entries(listeners)) {
    if (!listener || listener.port === 0) continue
    const address = `${listener.host}:${listener.port}`
    const first = taken.get(address)
    if (first)
      throw document.error(
        ['listen', name],
        `the ${first} listener already has the address ${address}`,
        'give each listener its own port',
      )
    taken.set(address, name)
  }
  return listeners
}
