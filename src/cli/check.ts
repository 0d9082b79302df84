import { loadConfig } from '../gateway/config/load.ts'
import { through } from '../gateway/outbound.ts'
import { findingsOf, isOpen } from '../gateway/ports/findings.ts'
import type { Operation, Port } from '../gateway/ports/port.ts'
import { proxyOf } from '../gateway/ports/proxies.ts'
import { compileSchemas } from '../gateway/ports/validation.ts'
import { asAlternatives, describeExchange } from './describe.ts'
import { counted, indent, print } from './terminal.ts'

export async function check(file: string): Promise<void> {
  const { ports, workers } = loadConfig(file)
  await compileSchemas(ports)
  let warnings = 0
  for (const port of ports) {
    const findings = findingsOf(port, Date.now())
    warnings += findings.length
    print([
      `${port.name}: ${port.kind} port ${port.path === undefined ? 'with no path' : `at ${port.path}`}`,
      ...indent([
        port.tokenService
          ? `issues tokens as ${port.tokenService.issuer}, for: ${port.tokenService.parties.map(({ audience }) => audience).join('; ')}`
          : `${port.kind === 'client' ? 'partner' : 'backend'}: ${port.targets.map(({ target }) => target.href + through(proxyOf(port, target))).join(', ')}`,
        ...(port.kind === 'client'
          ? []
          : port.party.federation.issuers.map(({ name }) => `trusts the issuer: ${name}`)),
        `state: ${port.persistence.provider}`,
        ...(port.validation
          ? [
              `validates: ${[port.validation.request && 'requests', port.validation.reply && 'replies'].filter(Boolean).join(' and ')}`,
            ]
          : []),
        ...(port.allow ? [`allow: ${port.allow.entries.join('; ')}`] : []),
        ...describeOperations(port),
        ...findings.map((finding) => `warning: ${finding}`),
      ]),
      '',
    ])
  }
  if (workers !== 1) print([`workers: ${workers}; capacity and limits.calls bound each of them`])
  print([`${file} is valid: ${counted(ports.length, 'port')}, ${counted(warnings, 'warning')}.`])
}

/** Operations with the same rules are listed together. */
function describeOperations(port: Port): string[] {
  const groups = new Map<string, { names: string[]; lines: string[] }>()
  for (const operation of port.operations) {
    const lines = describeOperation(operation, port)
    const key = JSON.stringify(lines)
    groups.set(key, { lines, names: [...(groups.get(key)?.names ?? []), operation.name ?? 'any operation'] })
  }
  return [...groups.values()].flatMap(({ names, lines: [first, ...rest] }) => [
    names.join(', ') + first,
    ...rest,
  ])
}

function describeOperation(operation: Operation, { kind }: Port): string[] {
  const { policy, sources, allow, contract } = operation
  const oneWay = contract !== undefined && contract.output === undefined
  const variants = kind === 'client' ? policy.variants.slice(0, 1) : policy.variants
  const open = kind === 'service' && isOpen(operation) ? ', open' : ''
  return [
    `${sources.length > 0 ? ` [${sources.join(', ')}]` : ''} (policy ${policy.hash.slice(0, 12)}${open})`,
    ...indent([
      ...asAlternatives(
        variants.map(({ request, replies }) => describeExchange(request, oneWay ? undefined : replies[0])),
      ),
      ...(allow ? [`allow: ${allow.entries.join('; ')}`] : []),
    ]),
  ]
}
