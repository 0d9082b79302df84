// Plans in plain words.
import type { Check, Direction, Plan } from '../policies/plan.ts'
import { conversationOf } from '../policies/security/spec.ts'
import { indent } from './terminal.ts'

const lineOf = ({ name, demand }: Check, note = '') => `${name.padEnd(24)} ${demand}${note}`

function withHandshake(lines: string[], plan: Plan): string[] {
  const bootstrap = conversationOf(plan.security)?.bootstrap
  if (bootstrap) return [...lines, 'the handshake:', ...indent(describePlan(bootstrap))]
  return lines.length > 0 ? lines : ['nothing is demanded']
}

export function describePlan(plan: Plan): string[] {
  return withHandshake(
    plan.checks.map((check) => lineOf(check, check.only ? ` (${check.only})` : '')),
    plan,
  )
}

/** A request's plan and its reply's, with what they share given once. */
export function describeExchange(request: Plan, reply: Plan | undefined): string[] {
  const linesOf = (plan: Plan | undefined, direction: Direction) =>
    (plan?.checks ?? []).filter(({ only }) => (only ?? direction) === direction).map((check) => lineOf(check))
  const requests = linesOf(request, 'request')
  const replies = linesOf(reply, 'reply')
  const lines = [
    ...requests.map((line) => (!reply || replies.includes(line) ? line : `${line} (request)`)),
    ...replies.filter((line) => !requests.includes(line)).map((line) => `${line} (reply)`),
  ]
  return withHandshake(lines, request)
}

export function asAlternatives(descriptions: readonly string[][]): string[] {
  const [only] = descriptions
  if (only && descriptions.length === 1) return only
  return descriptions.flatMap((lines, at) => [
    `alternative ${at + 1} of ${descriptions.length}:`,
    ...indent(lines),
  ])
}
