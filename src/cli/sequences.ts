import { type Backlog, Inspection, type PortView } from '../gateway/reliable/inspection.ts'
import type { Ranges } from '../policies/reliability/ranges.ts'
import { fromStored } from '../soap/package.ts'
import { audited, withStores } from './operating.ts'
import { counted, indent, print, printableLines } from './terminal.ts'

export function listSequences(
  file: string,
  { port, json }: { port?: string; json?: boolean },
): Promise<void> {
  return withStores(file, port, async (ports, stores) => {
    const views = await Promise.all(ports.map((one) => new Inspection(one, stores.of(one)).view()))
    if (json) return console.log(JSON.stringify(views, null, 2))
    const unseen = ports.filter(
      ({ persistence, controlPlans }) => persistence.provider === 'memory' && controlPlans.size > 0,
    )
    const lines = [
      ...views.flatMap(describe),
      ...unseen.map(
        ({ name }) => `${name}: its state is in the gateway's memory, and cannot be seen from here`,
      ),
    ]
    print(lines.length > 0 ? lines : ['There are no sequences, no waiting messages and no dead letters.'])
  })
}

const rangesText = (ranges: Ranges) =>
  ranges.map(([lower, upper]) => (lower === upper ? lower : `${lower}-${upper}`)).join(', ')

const backlogLines = ({ backlog, oldest, problem }: Backlog) =>
  backlog > 0
    ? [
        `backlog: ${counted(backlog, 'message')}, the oldest from ${oldest}`,
        ...(problem ? [`last problem: ${problem}`] : []),
      ]
    : []

function describe({ port, sequences, queues, deadLetters }: PortView): string[] {
  const lines = [
    ...sequences.flatMap((one) => [
      `sequence ${one.id} (${one.direction}${one.closed ? ', closed' : ''}${one.subject ? `, ${one.subject}` : ''}): up to ${one.last}`,
      ...indent([
        ...(one.gaps.length > 0
          ? [`${one.direction === 'in' ? 'gaps' : 'unsettled'}: ${rangesText(one.gaps)}`]
          : []),
        ...backlogLines(one),
      ]),
    ]),
    ...queues.flatMap((one) => [`waiting for ${one.to}`, ...indent(backlogLines(one))]),
    ...deadLetters.flatMap(({ id, operation, died, outcome, reason }) => [
      `dead letter ${id} (${operation}, ${died})`,
      ...indent([outcome === 'unknown' ? 'it may have been delivered' : 'it was not delivered', reason]),
    ]),
  ]
  return lines.length > 0 ? [`${port}:`, ...indent(lines)] : []
}

/** The envelope, and then each attachment's headers and base64. */
function storedAsText(stored: Buffer): string {
  const envelope = fromStored(stored)
  const attachments = envelope.attachments.map(({ headers, content }) =>
    [
      ...headers.map((header) => header.join(': ')),
      'Content-Transfer-Encoding: base64',
      '',
      content.toString('base64'),
    ].join('\n'),
  )
  return [envelope.toBytes().toString(), ...attachments].join('\n\n')
}

export function settleDeadLetter(
  action: 'show' | 'retry' | 'discard',
  file: string,
  id: string,
  { port }: { port?: string },
): Promise<void> {
  return withStores(file, port, async (ports, stores, config) => {
    for (const one of ports) {
      const store = stores.of(one)
      const inspection = new Inspection(one, store)
      const found = await inspection.deadLetter(id)
      if (!found) continue
      if (action === 'show') return console.log(printableLines(storedAsText(found.body)))
      const act = () =>
        action === 'retry' ? inspection.retry(found, Date.now()) : store.write([found.removal])
      if (await audited(config, one, action, { messageId: id, operation: found.letter.operation }, act)) {
        return print([action === 'retry' ? `${id} is queued again at ${one.name}.` : `${id} is discarded.`])
      }
    }
    console.error(printableLines(`There is no dead letter ${id}.`))
    process.exitCode = 1
  })
}
