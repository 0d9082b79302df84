// Plans in plain words.
import type { Check, Direction, Plan } from '../policies/plan.ts'
import { conversationOf, encryptsAnything } from '../policies/security/spec.ts'
import { shortenHeaders } from './headers.ts'
import { indent } from './terminal.ts'

export const asRow = (name: string, text: string) => `${name.padEnd(20)}  ${text}`

const lineOf = ({ name, demand }: Check, note = '') => asRow(name, shortenHeaders(demand) + note)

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
  // A token's demand says what its key would encrypt, which misleads where the policy encrypts nothing.
  const encrypts =
    encryptsAnything(request.security, 'request') || (reply && encryptsAnything(reply.security, 'reply'))
  const apt = (line: string) =>
    encrypts ? line : line.replace(/, and encrypts the (request and reply|request|reply)$/, '')
  const linesOf = (plan: Plan | undefined, direction: Direction) =>
    (plan?.checks ?? [])
      .filter(({ only }) => (only ?? direction) === direction)
      .map((check) => apt(lineOf(check)))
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
