// Each operation's effective policy, with the file and line of every assertion.
import { dirname, isAbsolute, relative } from 'node:path'
import { packagePath } from '../../paths.ts'
import { describePlace, type Place } from '../../xml/index.ts'
import { type Demands, demandsOfOperation } from '../ports/demands.ts'
import { isOpen } from '../ports/findings.ts'
import type { Port } from '../ports/port.ts'
import type { Override } from './overrides.ts'

export interface Rules {
  readonly assertions: readonly {
    readonly name: string
    readonly demand: string
    readonly message: 'request' | 'reply' | 'both'
    readonly from: string
  }[]
  /** What a conversation's bootstrap demands. */
  readonly handshake?: Rules
}

export interface OperationReport {
  /** Null for the one that stands for all. */
  readonly name: string | null
  /** The hash that its audit records carry. */
  readonly policy: string
  /** The policies that the config attaches. Those of the WSDL show in `from`. */
  readonly attached: readonly string[]
  readonly open: boolean
  readonly allow: readonly string[] | null
  readonly alternatives: readonly Rules[]
}

export interface PortReport extends Pick<Port, 'name' | 'kind' | 'mode'> {
  readonly path: string | null
  readonly from: string
  readonly allow: readonly string[] | null
  /** The config's settings that change what the policy files say. */
  readonly overrides: readonly { readonly setting: string; readonly from: string }[]
  readonly operations: readonly OperationReport[]
}

export function reportOnPort(port: Port, overrides: readonly Override[], configFile: string): PortReport {
  const origin = (place: Place) => describePlace({ ...place, file: shortName(place.file, configFile) })
  const suite = overrides.find(({ setting }) => setting.startsWith('algorithmSuite:'))
  const rulesOf = ({ demands, handshake }: Demands): Rules => ({
    assertions: demands.map(({ name, text, only, place }) => ({
      name,
      demand: text,
      message: only ?? 'both',
      from: origin(suite && name === 'AlgorithmSuite' ? suite.place : place),
    })),
    handshake: handshake && rulesOf(handshake),
  })
  return {
    name: port.name,
    kind: port.kind,
    mode: port.mode,
    path: port.path ?? null,
    from: origin(port.place),
    allow: port.allow?.entries ?? null,
    overrides: overrides.map(({ setting, place }) => ({ setting, from: origin(place) })),
    operations: port.operations.map((operation) => ({
      name: operation.name ?? null,
      policy: operation.policy.hash,
      attached: operation.sources,
      open: port.kind === 'service' && isOpen(operation),
      allow: operation.allow?.entries ?? null,
      alternatives: demandsOfOperation(operation, port).map(rulesOf),
    })),
  }
}

/** Operations with the same rules, to be shown once. */
export function groupedOperations({
  operations,
}: PortReport): { names: string; operation: OperationReport }[] {
  const groups = new Map<string, { names: string; operation: OperationReport }>()
  for (const operation of operations) {
    const key = JSON.stringify({ ...operation, name: null })
    const names = [groups.get(key)?.names ?? [], operation.name ?? 'any operation'].flat().join(', ')
    groups.set(key, { names, operation })
  }
  return [...groups.values()]
}

function shortName(file: string, configFile: string): string {
  const within = (folder: string) => {
    const path = relative(folder, file)
    return path.startsWith('..') || isAbsolute(path) ? undefined : path
  }
  const bundled = within(packagePath('policies')) ?? within(packagePath('wsdl'))
  return bundled ? `bundled:${bundled}` : (within(dirname(configFile)) ?? file)
}
