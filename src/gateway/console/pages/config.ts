import { basename } from 'node:path'
import type { ConfigRecord } from '../../../audit/index.ts'
import { html, type Piece } from '../../../html/index.ts'
import type { View, Visit } from '../view.ts'
import { badge, below, type Column, empty, lines, moment, notice, panel, table, text } from '../widgets.ts'
import { counted } from '../words.ts'

const MAX_CHANGES = 50

const EVENTS = {
  start: badge('started'),
  reload: badge('reloaded', 'good'),
  'reload-refused': badge('refused', 'bad'),
}

const reasonOf = ({ reason }: ConfigRecord) =>
  html`<pre>${(reason ?? '').split('\n', 30).map((line) => [line && text(line), '\n'])}</pre>`

function describe(load: ConfigRecord): Piece {
  const { event, changes, ports } = load
  if (event === 'reload-refused') return reasonOf(load)
  const more = changes.length - MAX_CHANGES
  return [
    lines(changes.slice(0, MAX_CHANGES).map((change) => text(change))) ??
      (event === 'start' ? counted(ports.length, 'port') : 'No port, policy or certificate changed.'),
    more > 0 && below(`and ${more} more, which the audit log has`),
  ]
}

export async function configLoads({ recall, config, now }: Visit): Promise<View> {
  const loads = await recall.loads()
  const [last] = loads
  const inForce = loads.find(({ event }) => event !== 'reload-refused')
  const columns: Column<ConfigRecord>[] = [
    ['When', ({ time }) => moment(Date.parse(time), now), 'tight'],
    ['Result', (load) => [EVENTS[load.event], load === inForce && below('in force')], 'tight'],
    ['Details', describe],
  ]
  return {
    title: 'Config',
    lead: html`The latest loads of <code>${basename(config.file)}</code> since the start. The audit log has the earlier ones.`,
    body: html`${last?.event === 'reload-refused' && notice('bad', html`<strong>The last reload was refused, and the config before it still serves</strong>${reasonOf(last)}`)}
${panel('Loads', loads.length > 0 ? table(columns, loads) : empty('No reloads yet', 'Send SIGHUP, or serve with --watch, to reload the config.'))}`,
  }
}
