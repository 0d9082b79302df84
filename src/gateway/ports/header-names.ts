// A policy names headers one by one and by namespace. A reader wants the protocol's name, once.
const PROTOCOLS: readonly (readonly [RegExp, string])[] = [
  [/^http:\/\/www\.w3\.org\/2005\/08\/addressing$/, 'WS-Addressing'],
  [/^http:\/\/schemas\.xmlsoap\.org\/ws\/2004\/0[38]\/addressing$/, 'WS-Addressing'],
  [/^http:\/\/docs\.oasis-open\.org\/ws-rx\/wsrm\/200702$/, 'WS-ReliableMessaging'],
  [/^http:\/\/schemas\.xmlsoap\.org\/ws\/2005\/02\/rm$/, 'WS-ReliableMessaging'],
  [/^http:\/\/docs\.oasis-open\.org\/ws-tx\/wscoor\/2006\/06$/, 'WS-Coordination'],
  [/^http:\/\/schemas\.xmlsoap\.org\/ws\/(2004\/10|2003\/09)\/wscoor$/, 'WS-Coordination'],
]

const protocolOf = (ns: string) => PROTOCOLS.find(([pattern]) => pattern.test(ns))?.[1]

const listed = (words: readonly string[], conjunction: string) =>
  words.length > 1 ? `${words.slice(0, -1).join(', ')} ${conjunction} ${words.at(-1)}` : words.join('')

/** Shortens a demand on parts, such as "signed: the Body, headers in NS". Any other is returned as it is. */
export function shortenHeaders(demand: string): string {
  const [, lead, parts = ''] = /^(\w+: )(.*)$/s.exec(demand) ?? []
  if (!lead || !parts.includes('header')) return demand
  const kept: string[] = []
  const whole = new Set<string>()
  const named = new Map<string, Set<string>>()
  for (const part of parts.split(', ')) {
    const protocol = protocolOf(/^headers in (\S+)$/.exec(part)?.[1] ?? '')
    const [, ns, local] = /^the header \{(\S+)\}(\S+)$/.exec(part) ?? []
    if (protocol) {
      whole.add(protocol)
    } else if (ns && local) {
      const owner = protocolOf(ns) ?? ns
      named.set(owner, (named.get(owner) ?? new Set<string>()).add(local))
    } else {
      kept.push(part)
    }
  }
  // Where headers must be present, each namespace counts by itself.
  if (whole.size > 0 && lead === 'present: ') return demand
  if (whole.size > 0) kept.push(`any ${listed([...whole], 'or')} header`)
  for (const [owner, locals] of named) {
    kept.push(`the header${locals.size > 1 ? 's' : ''} ${listed([...locals], 'and')} of ${owner}`)
  }
  return lead + kept.join('; ')
}
