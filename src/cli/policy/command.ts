import type { Command } from 'commander'
import { collect } from '../options.ts'

export function addPolicyCommands(program: Command): void {
  const policy = program.command('policy').description('work with WS-Policy files')
  policy
    .command('show <file>')
    .description('say what a policy file or a WSDL demands; exit 1 if the gateway cannot enforce it')
    .option('--json', 'print JSON')
    .option('--pass-over <name>', "as in a port's passOver; may be repeated", collect)
    .action(async (file, options) => (await import('./show.ts')).showPolicy(file, options))
  policy
    .command('normalize <file>')
    .description('print the normal form')
    .action(async (file) => (await import('./algebra.ts')).normalizePolicy(file))
  policy
    .command('merge <a> <b>')
    .description('print the policy that demands both')
    .action(async (a, b) => (await import('./algebra.ts')).mergePolicies(a, b))
  policy
    .command('intersect <a> <b>')
    .description('print the alternatives that the two have in common')
    .option('--lax', 'pass over ignorable assertions')
    .action(async (a, b, options) => (await import('./algebra.ts')).intersectPolicies(a, b, options))
}
