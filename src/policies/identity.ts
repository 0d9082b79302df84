import type { Certificate } from '../pki/index.ts'

export type Claims = Readonly<Record<string, string | readonly string[]>>

/** Who a caller was proved to be. It is plain data, so a conversation can store it. */
export interface Identity {
  readonly kind: 'user' | 'certificate' | 'federated' | 'gateway'
  /** The user name, the token's subject, or the certificate's subject in RFC 2253 form. */
  readonly subject: string
  /** Who vouches for it: the token's or the certificate's issuer. Absent for the gateway's own users. */
  readonly issuer?: string
  readonly claims: Claims
  /** When the proof itself runs out. */
  readonly notAfter?: number | undefined
}

export function certificateIdentity(certificate: Certificate): Identity {
  const organisation = /(?:^|(?<!\\)(?:\\\\)*[,+])O=((?:[^\\,+]|\\.)*)/.exec(certificate.subject)?.[1]
  return {
    kind: 'certificate',
    subject: certificate.subject,
    issuer: certificate.issuer,
    claims: {
      certificate: certificate.fingerprint,
      ...(organisation && { organisation: organisation.replace(/\\(.)/g, '$1') }),
    },
    notAfter: certificate.notAfter,
  }
}

export const userIdentity = (name: string): Identity => ({ kind: 'user', subject: name, claims: {} })

/**
 * One identity from all that a message proved, in the order of its policy. A token's subject comes before
 * a user, and either before a certificate, which then names the system that the user called through, and stays as claims.
 */
export function combineIdentities(proved: readonly Identity[]): Identity | undefined {
  const user = proved.find(({ kind }) => kind === 'federated') ?? proved.find(({ kind }) => kind === 'user')
  const certificate = proved.find(({ kind }) => kind === 'certificate')
  if (!user || !certificate) return user ?? certificate
  // A partner's person does not belong to the organisation of the system that carried the call.
  const { organisation: _, ...system } = certificate.claims
  const claims = {
    ...(user.kind === 'user' ? certificate.claims : system),
    signer: certificate.subject,
    ...user.claims,
  }
  return {
    ...user,
    claims,
    notAfter: Math.min(certificate.notAfter as number, user.notAfter ?? Number.POSITIVE_INFINITY),
  }
}
