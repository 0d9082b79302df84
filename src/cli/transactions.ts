import { bellFor } from '../gateway/durable/dispatcher.ts'
import { Ledger, laneFor, parseId } from '../gateway/transactions/ledger.ts'
import { type TransactionView, viewOf } from '../gateway/transactions/view.ts'
import { audited, withStores } from './operating.ts'
import { indent, print, printableLines } from './terminal.ts'

export function listTransactions(
  file: string,
  { port, json }: { port?: string; json?: boolean },
): Promise<void> {
  return withStores(file, port, async (ports, stores) => {
    const views: TransactionView[] = []
    for (const one of ports)
      for await (const entry of new Ledger(stores.of(one), one.name).live())
        views.push(viewOf(one.name, entry))
    if (json) return console.log(JSON.stringify(views, null, 2))
    const lines = views.flatMap((one) => [
      `${one.id}: ${one.inDoubt ? 'IN DOUBT' : one.phase} since ${one.since}`,
      ...indent([
        `${one.operation}${one.subject ? ` for ${one.subject}` : ''}, in ${one.identifier}`,
        ...(one.waitingFor.length > 0 ? [`waiting for: ${one.waitingFor.join(', ')}`] : []),
        ...(one.reason ? [`rolling back: ${one.reason}`] : []),
      ]),
    ])
    const unseen = ports.filter(
      ({ persistence, coordination }) => persistence.provider === 'memory' && coordination,
    )
    lines.push(
      ...unseen.map(
        ({ name }) => `${name}: its state is in the gateway's memory, and cannot be seen from here`,
      ),
    )
    print(lines.length > 0 ? lines : ['Every transaction has ended.'])
  })
}

/** It stores the decision. The gateway tells the backend and the participants, now or when it next runs. */
export function forceTransaction(action: 'commit' | 'rollback', file: string, id: string): Promise<void> {
  return withStores(file, undefined, async (ports, stores, config) => {
    const name = parseId(id)
    const port = ports.find((one) => one.name === name?.port)
    const ledger = port && new Ledger(stores.of(port), port.name)
    const entry = name && (await ledger?.get(name))
    let problem = `There is no transaction ${id}.`
    if (port && ledger && entry) {
      const done = await audited(
        config,
        port,
        action,
        { transaction: id, identifier: entry.identifier },
        async () => {
          const applied = await ledger.apply(
            entry,
            [{ kind: 'force', commit: action === 'commit' }],
            Date.now(),
            { changes: [bellFor(port.name, laneFor(entry))] },
          )
          problem = `${id} is ${applied?.next.phase ?? 'over'}, and only one that is in doubt can be forced.`
          return applied !== undefined && !applied.fault
        },
      )
      if (done) return print([`${id} will ${action === 'commit' ? 'commit' : 'roll back'}.`])
    }
    console.error(printableLines(problem))
    process.exitCode = 1
  })
}
