import { loadConfig } from '../gateway/config/load.ts'
import { findingsOf, isOpen } from '../gateway/ports/findings.ts'
import type { Operation, Port } from '../gateway/ports/port.ts'
import { asAlternatives, describeExchange } from './describe.ts'
import { indent, print } from './terminal.ts'

export function check(file: string): void {
  const { ports } = loadConfig(file)
  let warnings = 0
  for (const port of ports) {
    const findings = findingsOf(port, Date.now())
    warnings += findings.length
    print([
      `${port.name}: ${port.kind} port at ${port.path}, to ${port.target.href}; state in ${port.persistence.provider}`,
      ...indent([
        ...(port.allow ? [`allow: ${port.allow.entries.join('; ')}`] : []),
        ...describeOperations(port),
        ...findings.map((finding) => `warning: ${finding}`),
      ]),
      '',
    ])
  }
  const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`
  print([`${file} is valid: ${counted(ports.length, 'port')}, ${counted(warnings, 'warning')}.`])
}

/** Operations with the same rules are listed together. */
function describeOperations(port: Port): string[] {
  const groups = new Map<string, string[]>()
  for (const operation of port.operations) {
    const text = describeOperation(operation, port).join('\n')
    groups.set(text, [...(groups.get(text) ?? []), operation.name ?? 'any operation'])
  }
  return [...groups].flatMap(([text, names]) => `${names.join(', ')}${text}`.split('\n'))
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
