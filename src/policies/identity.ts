import type { Certificate } from '../pki/index.ts'

/** Who a caller was proved to be. It is plain data, so a conversation can store it. */
export interface Identity {
  readonly kind: 'user' | 'certificate'
  /** The user name, or the certificate's subject in RFC 2253 form. */
  readonly subject: string
  /** Who vouches for it: the certificate's issuer. Absent for the gateway's own users. */
  readonly issuer?: string
  readonly claims: Readonly<Record<string, string>>
  /** When the proof itself runs out. */
  readonly notAfter?: number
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
 * One identity from all that a message proved, in the order of its policy. A user comes before a
 * certificate, which then names the system that the user called through, and stays as claims.
 */
export function combineIdentities(proved: readonly Identity[]): Identity | undefined {
  const user = proved.find(({ kind }) => kind === 'user')
  const certificate = proved.find(({ kind }) => kind === 'certificate')
  if (!user || !certificate) return user ?? certificate
  const claims = { ...certificate.claims, signer: certificate.subject, ...user.claims }
  return { ...user, claims, notAfter: certificate.notAfter }
}
