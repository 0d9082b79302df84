import type { Command } from 'commander'

export function addExplainCommand(program: Command): void {
  program
    .command('explain <config> <port> <message>')
    .description('judge a saved message offline, assertion by assertion; exit 0 accepted, 1 refused')
    .action(async (config, port) => (await import('./explain/run.ts')).explain(config, port))
}
