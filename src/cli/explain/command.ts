import type { Command } from 'commander'
import { collect } from '../options.ts'

export function addExplainCommand(program: Command): void {
  program
    .command('explain')
    .description('judge a saved message offline, assertion by assertion; exit 0 accepted, 1 refused')
    .argument('<config>')
    .argument('<port>', 'a service port for a request, or a client port for a reply')
    .argument('<message>', 'a file of XML or of raw HTTP, or - for standard input')
    .option('--at <time>', 'judge it as at that time, such as 2026-03-01T12:00:00Z')
    .option('--json', 'print JSON')
    .option('--reply', 'the message is a reply of the service port')
    .option('--request <file>', 'for a reply: its request, as it was sent')
    .option('--operation <name>', 'for a reply: its operation')
    .option('--header <line>', 'an HTTP header that it came with, as "Name: value"; may be repeated', collect)
    .option('--client-cert <file>', 'the certificate that the caller showed in TLS')
    .action(async (config, port, message, options, command) =>
      (await import('./run.ts')).runExplain({ config, port, message }, options, command),
    )
}
