// Who may call: `allow` rules, and the roles that they can name.
import { DistinguishedName } from '../../pki/index.ts'
import type { Identity } from '../../policies/identity.ts'
import { Refusal } from '../../policies/refusal.ts'
import type { UserDirectory } from '../../policies/security/users.ts'

type Matcher = (identity: Identity) => boolean

/** `user:NAME` is a user. `subject:NAME`, or a bare name, is a user or a certificate's subject in any spelling. */
function subjectMatcher(entry: string): Matcher {
  const [, prefix, name = ''] = /^(?:(user|subject):)?\s*(.*)$/s.exec(entry) ?? []
  const key = prefix === 'user' ? undefined : DistinguishedName.parse(name)?.key
  return ({ kind, subject }) => {
    if (kind === 'user') return subject === name
    return key !== undefined && (subject === name || DistinguishedName.parse(subject)?.key === key)
  }
}

export class Roles {
  private readonly members: readonly (readonly [string, readonly Matcher[]])[]
  private readonly users: UserDirectory

  constructor(members: Readonly<Record<string, readonly string[]>>, users: UserDirectory) {
    this.members = Object.entries(members).map(([role, entries]) => [role, entries.map(subjectMatcher)])
    this.users = users
  }

  of(identity: Identity): string[] {
    const own = identity.kind === 'user' ? this.users.rolesOf(identity.subject) : []
    const granted = this.members.filter(([, matchers]) => matchers.some((matches) => matches(identity)))
    return [...new Set([...own, ...granted.map(([role]) => role)])]
  }
}

export class AllowList {
  readonly entries: readonly string[]
  readonly roles: readonly string[]
  private readonly subjects: readonly Matcher[]

  constructor(entries: readonly string[]) {
    const isRole = (entry: string) => entry.startsWith('role:')
    this.entries = entries
    this.roles = entries.filter(isRole).map((entry) => entry.slice('role:'.length).trim())
    this.subjects = entries.filter((entry) => !isRole(entry)).map(subjectMatcher)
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
    throw new Refusal('FORBIDDEN', `${who} matches no allow rule: ${this.entries.join('; ')}`)
  }
}
