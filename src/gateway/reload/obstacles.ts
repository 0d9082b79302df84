// What a reload cannot do without losing a call or leaving work behind.
import { SourceError } from '../../xml/index.ts'
import type { Config, ListenerName } from '../config/load.ts'
import { Queue } from '../durable/queue.ts'
import type { Port } from '../ports/port.ts'
import type { Stores } from '../stores.ts'
import { Ledger } from '../transactions/ledger.ts'

const listener =
  (name: ListenerName) =>
  ({ listeners: { [name]: one } }: Config) =>
    one && [one.host, one.port, one.key !== undefined]

const FOUNDATIONS: Readonly<Record<string, (config: Config) => unknown>> = {
  'listen.public': listener('public'),
  'listen.internal': listener('internal'),
  'listen.admin': listener('admin'),
  publicUrl: ({ publicUrl }) => publicUrl,
  data: ({ dataDirectory }) => dataDirectory,
  secrets: ({ secretsDirectory }) => secretsDirectory,
  audit: ({ audit }) => [audit.fileSize, audit.retention, audit.checkpointEvery],
  workers: ({ workers }) => workers,
  postgres: ({ postgresUrl }) => postgresUrl,
}

export function demandSameFoundations(before: Config, after: Config): void {
  for (const [key, of] of Object.entries(FOUNDATIONS)) {
    if (JSON.stringify(of(before)) === JSON.stringify(of(after))) continue
    throw new SourceError(
      after.placeOf(key.split('.')),
      `"${key}" cannot change while the gateway runs`,
      'change it back, or restart the gateway',
    )
  }
  for (const { name, persistence } of after.ports) {
    const provider = before.ports.find((one) => one.name === name)?.persistence.provider
    if (!provider || provider === persistence.provider) continue
    throw new SourceError(
      persistence.place,
      `port "${name}" would leave its state behind in the ${provider} store`,
      'change it back, or restart the gateway',
    )
  }
}

export async function demandNothingStranded(before: Config, after: Config, stores: Stores): Promise<void> {
  for (const old of before.ports) {
    const port = after.ports.find(({ name, kind }) => name === old.name && kind === old.kind)
    const loses = (has: (port: Port) => unknown) => has(old) && !(port && has(port))
    const store = stores.of(old)
    const refuse = (what: string, command: string) =>
      new SourceError(
        port?.place ?? after.placeOf(['ports']),
        `port "${old.name}" still has ${what}, which this config would leave unfinished`,
        `keep the port as it is until "soapgate ${command}" shows none`,
      )
    if (
      loses(({ controlPlans }) => controlPlans.size > 0) ||
      loses(({ callbacks }) => callbacks.length > 0)
    ) {
      const { done } = await new Queue(store, old.name, 0).lanes().next()
      if (!done) throw refuse('messages to deliver', 'sequences')
    }
    if (loses(({ coordination }) => coordination) && (await new Ledger(store, old.name).countLive()) > 0)
      throw refuse('transactions', 'transactions')
  }
}
