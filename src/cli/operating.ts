// What the commands that work on a gateway's state have in common.

import { randomUUID } from 'node:crypto'
import { userInfo } from 'node:os'
import type { Evidence } from '../audit/index.ts'
import { openAudit } from '../gateway/audit.ts'
import { type Config, loadConfig } from '../gateway/config/load.ts'
import type { Port } from '../gateway/ports/port.ts'
import { loadSecrets } from '../gateway/secrets.ts'
import { Stores } from '../gateway/stores.ts'
import { SourceError } from '../xml/index.ts'

/** Opens the config's stores for the length of `work`, which gets the ports that keep state there. */
export async function withStores<T>(
  file: string,
  only: string | undefined,
  work: (ports: readonly Port[], stores: Stores, config: Config) => Promise<T>,
): Promise<T> {
  const config = loadConfig(file)
  const ports = config.ports.filter(({ name }) => name === (only ?? name))
  if (ports.length === 0)
    throw new SourceError(
      { file },
      `there is no port "${only}"`,
      `use one of: ${config.ports.map(({ name }) => name).join(', ')}`,
    )
  const stores = new Stores(config)
  try {
    await stores.open(loadSecrets(config.secretsDirectory).store, Date.now)
    return await work(ports, stores, config)
  } finally {
    await stores.close()
  }
}

/** Does something in an operator's name. It is noted first, so that it cannot happen unrecorded. */
export async function audited(
  config: Config,
  port: Port,
  operation: string,
  evidence: Evidence,
  act: () => Promise<boolean>,
): Promise<boolean> {
  const log = await openAudit(config, loadSecrets(config.secretsDirectory), console.error)
  const intent = {
    time: new Date().toISOString(),
    id: randomUUID(),
    port: port.name,
    kind: port.kind,
    operation: `operator:${operation}`,
    subject: operatorName(),
    policy: null,
    remote: null,
  }
  try {
    log.begin(intent)
    const done = await act()
    const assertions = [{ name: 'Operator', message: 'request', result: 'applied', evidence } as const]
    log.write({
      ...intent,
      verdict: 'accepted',
      code: null,
      reason: done ? null : 'it was not, or no longer, in a state that allows this',
      assertions,
      outcome: done ? 'one-way' : 'not-forwarded',
      status: null,
      timings: {},
    })
    return done
  } finally {
    await log.close()
  }
}

function operatorName(): string | null {
  try {
    return userInfo().username
  } catch {
    // A container's user may have no name.
    return null
  }
}
