// Stored messages count in the gateway's load while they are worked on. Nobody is kept waiting on a connection for
// them to be read, so they wait for room and are not refused.
import { setTimeout as sleep } from 'node:timers/promises'
import { weightOfStored } from '../../soap/package.ts'
import type { Exchange } from '../exchange.ts'
import type { Runtime } from '../runtime.ts'

const POLL_MS = 50

export class Carrying {
  private readonly runtime: Runtime
  private count = 0

  constructor(runtime: Runtime) {
    this.runtime = runtime
  }

  /** A port may always work on one, since the calls that hold the room may be waiting for that very message. */
  async run<T>(exchange: Exchange, body: Buffer, work: () => Promise<T>): Promise<T> {
    const claim = this.runtime.claim?.()
    if (!claim) return work()
    const bytes = weightOfStored(body)
    while (this.count > 0 && !claim.fits(bytes)) await sleep(POLL_MS)
    claim.holdOnly(bytes)
    exchange.claim = claim
    this.count++
    try {
      return await work()
    } finally {
      this.count--
      claim.release()
    }
  }
}
