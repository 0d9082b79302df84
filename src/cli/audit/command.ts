// The audit commands and their options.
import { type Command, InvalidArgumentError, Option } from 'commander'
import { readDuration } from '../../gateway/config/units.ts'
import { KINDS, SEVERITIES } from '../../gateway/ports/concern.ts'
import { collect } from '../options.ts'

const FAIL_ON: readonly string[] = [...SEVERITIES, ...KINDS]

function parseTime(value: string): number {
  const ago = readDuration(value)
  if (ago !== undefined) return Date.now() - ago
  const [, date, clock = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?(Z|[+-]\d\d:?\d\d)?$/.exec(value.trim()) ?? []
  const time = Date.parse(`${date}T${clock}${zone}`)
  // Date.parse would take 30 February for a day in March.
  if (!date || Number.isNaN(time) || !new Date(date).toISOString().startsWith(date))
    throw new InvalidArgumentError('Give a time such as 2026-01-31T09:00:00Z, or a span such as 15m.')
  return time
}

function parseFailOn(value: string, earlier: string[] = []): string[] {
  const words = value.split(',').map((word) => word.trim())
  if (words.some((word) => !FAIL_ON.includes(word)))
    throw new InvalidArgumentError(`Give one or more of these, with commas between: ${FAIL_ON.join(', ')}.`)
  return [...earlier, ...words]
}

const since = () =>
  new Option('--since <time>', 'from this time: ISO 8601, or a span before now such as 15m').argParser(
    parseTime,
  )
const until = () =>
  new Option('--until <time>', 'up to this time, written in the same way').argParser(parseTime)
const progress = () =>
  new Option('--progress', 'show progress on standard error, even if that is no terminal')

export function addAuditCommands(program: Command): void {
  const audit = program.command('audit').description('read, verify and report on the audit log')
  audit
    .command('log <config>')
    .description('print records, oldest first')
    .option('--json', 'print one JSON record a line')
    .addOption(
      new Option('--csv', 'print CSV: the exchanges, or with --type config the config records').conflicts(
        'json',
      ),
    )
    .option('-f, --follow', 'go on with records as they are written, until interrupted')
    .addOption(new Option('--type <type>', 'only this type of record').choices(['exchange', 'config']))
    .option('--port <name>', 'only this port')
    .option('--operation <name>', 'only this operation')
    .option('--subject <name>', 'only this caller, spelt as the records spell it')
    .addOption(
      new Option('--verdict <verdict>', 'only this verdict').choices(['accepted', 'refused', 'would-refuse']),
    )
    .option('--id <id>', 'only the record that a fault names')
    .option('--trace <id>', 'only this trace id')
    .addOption(since())
    .addOption(until())
    .addOption(progress())
    .action(async (config, options) => (await import('./log.ts')).auditLog(config, options))
  audit
    .command('verify <config>')
    .description('prove the log whole; exit 1 if it is not. <config> may be a copy of the audit folder')
    .option('--json', 'print JSON')
    .option('--key <file>', "a public key to use in place of the config's secret; may be repeated", collect)
    .option('--checkpoint <file>', 'checkpoints that were saved elsewhere; may be repeated', collect)
    .addOption(progress())
    .action(async (config, options) => (await import('./verify.ts')).auditVerify(config, options))
  audit
    .command('checkpoint <config>')
    .description("print each chain's last checkpoint, to save on another machine")
    .action(async (config) => (await import('./verify.ts')).printCheckpoints(config))
  audit
    .command('key <config>')
    .description('print the public key that verifies checkpoints')
    .action(async (config) => (await import('./verify.ts')).printPublicKey(config))
  audit
    .command('report <config>')
    .description("report findings, traffic and each operation's effective policy")
    .option('--json', 'print JSON')
    .option('--html <file>', 'write the report as one page')
    .option(
      '--fail-on <list>',
      'exit 1 on a finding of these kinds, or of this severity or worse',
      parseFailOn,
    )
    .addOption(since())
    .addOption(until())
    .addOption(progress())
    .action(async (config, options) => (await import('./report.ts')).auditReport(config, options))
}
