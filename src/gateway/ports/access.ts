// Who may call: `allow` rules, and the roles that they can name.

import { DistinguishedName } from '../../pki/index.ts'
import { federatedRoles } from '../../policies/federation/issuers.ts'
import type { Identity } from '../../policies/identity.ts'
import { Refusal } from '../../policies/refusal.ts'
import type { Party } from '../../policies/security/party.ts'
import type { User } from '../../policies/security/users.ts'

type Matcher = (identity: Identity) => boolean

const roleIn = (entry: string) => /^role:(.*)$/s.exec(entry)?.[1]?.trim()

const issuerIn = (entry: string) => /^issuer:(.*)$/s.exec(entry)?.[1]?.trim()

/** `user:NAME` is a user. `subject:NAME`, or a bare name, is a user or a certificate's subject in any spelling. */
function readSubject(entry: string): { name: string; key: string | undefined } {
  const [, prefix, name = ''] = /^(?:(user|subject):)?\s*(.*)$/s.exec(entry) ?? []
  return { name, key: prefix === 'user' ? undefined : DistinguishedName.parse(name)?.key }
}

function subjectMatcher(entry: string): Matcher {
  const { name, key } = readSubject(entry)
  const from = issuerIn(entry)
  return ({ kind, subject, issuer }) => {
    // Any issuer can give its people any name, so a name alone never matches them.
    if (kind === 'federated' || from !== undefined) return kind === 'federated' && issuer === from
    if (kind === 'user') return subject === name
    return key !== undefined && (subject === name || DistinguishedName.parse(subject)?.key === key)
  }
}

export class Roles {
  private readonly members: readonly (readonly [string, readonly Matcher[]])[]
  private readonly users: ReadonlyMap<string, User>

  constructor(members: Readonly<Record<string, readonly string[]>>, users: ReadonlyMap<string, User>) {
    this.members = Object.entries(members).map(([role, entries]) => [role, entries.map(subjectMatcher)])
    this.users = users
  }

  of(identity: Identity, { party }: { party: Party }): string[] {
    if (identity.kind === 'federated') return federatedRoles(party.federation, identity)
    const own = identity.kind === 'user' ? (this.users.get(identity.subject)?.roles ?? []) : []
    const granted = this.members.filter(([, matchers]) => matchers.some((matches) => matches(identity)))
    return [...new Set([...own, ...granted.map(([role]) => role)])]
  }

  /** Why an entry of an `allow` list looks like a slip, if it does. */
  doubtAbout(entry: string, { party: { federation } }: { party: Party }): string | undefined {
    const from = issuerIn(entry)
    if (from !== undefined)
      return federation.issuers.some(({ name }) => name === from)
        ? undefined
        : "names none of the port's issuers"
    const role = roleIn(entry)
    if (role !== undefined) {
      const held =
        federation.issuers.some(({ roles }) => Object.hasOwn(roles, role)) ||
        this.members.some(([name]) => name === role) ||
        [...this.users.values()].some(({ roles }) => roles.includes(role))
      return held ? undefined : 'names a role that nobody has'
    }
    const { name, key } = readSubject(entry)
    if (this.users.has(name)) return undefined
    if (key === undefined) return "is neither one of the users nor a certificate's subject"
    // In [CN=a, O=b], YAML sees two entries.
    return /^(O|OU|C|L|ST?|DC)\s*=[^,]*$/i.test(name)
      ? 'is only a piece of a subject; put quotes around the whole'
      : undefined
  }
}

export class AllowList {
  readonly entries: readonly string[]
  private readonly roles: readonly string[]
  private readonly subjects: readonly Matcher[]

  constructor(entries: readonly string[]) {
    this.entries = entries
    this.roles = entries.flatMap((entry) => roleIn(entry) ?? [])
    this.subjects = entries.filter((entry) => roleIn(entry) === undefined).map(subjectMatcher)
  }

  demand(identity: Identity | undefined, roles: readonly string[]): void {
    if (
      identity &&
      (roles.some((role) => this.roles.includes(role)) || this.subjects.some((matches) => matches(identity)))
    )
      return
    const who = identity
      ? `"${identity.subject}" (roles: ${roles.join(', ') || 'none'})`
      : 'an anonymous caller'
    throw new Refusal(
      'FORBIDDEN',
      `${who} matches no allow rule: ${this.entries.join('; ') || 'the list is empty'}`,
    )
  }
}
