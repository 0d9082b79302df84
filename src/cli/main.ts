#!/usr/bin/env node
// Exit codes: 0 success, 1 a negative answer, 2 a wrong call or a bad config.
import { readFileSync } from 'node:fs'
import { Command, CommanderError, Option } from 'commander'
import { AuditError } from '../audit/errors.ts'
import { StartError } from '../gateway/workers/errors.ts'
import { packagePath } from '../paths.ts'
import { StoreError } from '../store/errors.ts'
import { SourceError } from '../xml/errors.ts'
import { addAuditCommands } from './audit/command.ts'
import { addExplainCommand } from './explain/command.ts'
import { addInitCommand } from './init/command.ts'
import { addPolicyCommands } from './policy/command.ts'
import { printableLines } from './terminal.ts'

const { version, description } = JSON.parse(readFileSync(packagePath('package.json'), 'utf8'))
const program = new Command('soapgate')
  .description(description)
  .version(version)
  .exitOverride()
  .showHelpAfterError()

// A command's code is loaded only when it is run, which keeps each of them quick to start.
program
  .command('demo')
  .description('start the bundled backends behind the gateway, and walk the scenarios')
  .option('--once', 'exit after the walk: 0 only if every step gave its expected result')
  .action(async (options) => (await import('./demo/run.ts')).demo(options))
program
  .command('serve <config>')
  .description('run the gateway; SIGHUP reloads the config')
  .option('--watch', 'reload when the config, or a file that it names, changes')
  .addOption(
    new Option('--log-level <level>', 'debug has a line for every exchange')
      .choices(['debug', 'info', 'warn', 'error', 'silent'])
      .default('info'),
  )
  .action(async (config, options) => (await import('./serve.ts')).serve(config, options))
program
  .command('check <config>')
  .description("validate a config, and print each operation's effective policy")
  .action(async (config) => (await import('./check.ts')).check(config))
addInitCommand(program)
addExplainCommand(program)
addPolicyCommands(program)
addAuditCommands(program)

const sequences = program.command('sequences').description('see and mend reliable messaging')
sequences
  .command('list <config>', { isDefault: true })
  .description('list sequences, gaps, backlog and dead letters')
  .option('--port <name>', 'only this port')
  .option('--json', 'print JSON')
  .action(async (config, options) => (await import('./sequences.ts')).listSequences(config, options))
const LETTER_COMMANDS = {
  show: "print a dead letter's message",
  retry: 'queue a dead letter again',
  discard: 'delete a dead letter',
} as const
for (const action of ['show', 'retry', 'discard'] as const) {
  sequences
    .command(`${action} <config> <id>`)
    .description(LETTER_COMMANDS[action])
    .option('--port <name>', 'look only at this port')
    .action(async (config, id, options) =>
      (await import('./sequences.ts')).settleDeadLetter(action, config, id, options),
    )
}

const transactions = program
  .command('transactions')
  .description('see transactions, and force one that is in doubt')
transactions
  .command('list <config>', { isDefault: true })
  .description('list the transactions that have not ended')
  .option('--port <name>', 'only this port')
  .option('--json', 'print JSON')
  .action(async (config, options) => (await import('./transactions.ts')).listTransactions(config, options))
for (const action of ['commit', 'rollback'] as const) {
  transactions
    .command(`${action} <config> <id>`)
    .description(`force a ${action}, whatever the coordinator has decided`)
    .action(async (config, id) => (await import('./transactions.ts')).forceTransaction(action, config, id))
}

program
  .command('schema')
  .description('print the JSON Schema of gateway.yaml, for editors')
  .action(async () => void process.stdout.write((await import('./schema/index.ts')).schemaText()))
program
  .command('hash-password')
  .description('read a password from standard input, and print its passwordHash')
  .action(async (_, command) => (await import('./password.ts')).printPasswordHash(command))

// A reader such as `head` may leave before the output ends.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error
  process.exit()
})

try {
  await program.parseAsync()
} catch (error) {
  if ([SourceError, AuditError, StoreError, StartError].some((kind) => error instanceof kind))
    console.error(printableLines((error as Error).message))
  else if (!(error instanceof CommanderError)) throw error
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2
}
