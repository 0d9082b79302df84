// Plans in plain words, as lines for a terminal.
import { type Demands, demandsOfExchange, demandsOfPlan } from '../gateway/ports/demands.ts'
import type { Plan } from '../policies/plan.ts'
import { indent } from './terminal.ts'

export const asRow = (name: string, text: string) => `${name.padEnd(20)}  ${text}`

function linesOf({ demands, handshake }: Demands): string[] {
  const lines = demands.map(({ name, text, only }) => asRow(name, only ? `${text} (${only})` : text))
  if (handshake) return [...lines, 'the handshake:', ...indent(linesOf(handshake))]
  return lines.length > 0 ? lines : ['nothing is demanded']
}

export const describePlan = (plan: Plan): string[] => linesOf(demandsOfPlan(plan))

export const describeExchange = (request: Plan, reply: Plan | undefined): string[] =>
  linesOf(demandsOfExchange(request, reply))

export function asAlternatives(descriptions: readonly string[][]): string[] {
  const [only] = descriptions
  if (only && descriptions.length === 1) return only
  return descriptions.flatMap((lines, at) => [
    `alternative ${at + 1} of ${descriptions.length}:`,
    ...indent(lines),
  ])
}
