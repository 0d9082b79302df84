// Finds a record in the audit log. That may read all of it, so only one search runs at a time.
import { join } from 'node:path'
import { AuditError, type ExchangeRecord, readEntries } from '../../../audit/index.ts'
import type { Config } from '../../config/load.ts'

export class Lookup {
  private closed = false
  private running: { id: string; found: Promise<ExchangeRecord | undefined> } | undefined

  async find(id: string, { dataDirectory }: Config): Promise<ExchangeRecord | 'busy' | undefined> {
    this.running ??= {
      id,
      found: this.search(join(dataDirectory, 'audit'), id).finally(() => {
        this.running = undefined
      }),
    }
    return this.running.id === id ? this.running.found : 'busy'
  }

  /** Ends the search that is under way. */
  close(): void {
    this.closed = true
  }

  private async search(directory: string, id: string): Promise<ExchangeRecord | undefined> {
    const progress = () => {
      if (this.closed) throw new AuditError('The gateway is stopping.')
    }
    let last: ExchangeRecord | undefined
    for await (const entry of readEntries(directory, { id }, { progress }))
      if (entry.type === 'exchange') last = entry
    return last
  }
}
