// The keys of gateway.yaml that concern federation. docs/federation.md and docs/web.md describe them.
import { z } from 'zod'
import { fields, flag, httpUrl, list, named, positiveDuration, text } from './values.ts'

const roleRule = z.union([text, z.record(z.string(), text).refine((rule) => Object.keys(rule).length > 0)], {
  error: 'is not a rule | give a value of the role claim, { CLAIM: VALUE }, or "*"',
})

const issuer = fields({
  name: text.optional(),
  title: text.optional(),
  cert: list(text).optional(),
  metadata: text.optional(),
  jwks: text.optional(),
  jwksTrust: list(text).optional(),
  senders: list(text).optional(),
  roles: named(list(roleRule)).optional(),
  roleClaim: list(text).optional(),
  subjectClaim: text.optional(),
  subjectSuffix: text.optional(),
  organisation: text.optional(),
  organisationFromToken: flag.optional(),
  allowSha1: flag.optional(),
  signInUrl: httpUrl.optional(),
})

export const FEDERATION_SETTINGS = {
  audience: list(text).optional(),
  issuers: z.array(issuer).optional(),
  sessionLifetime: positiveDuration.optional(),
  token: fields({
    service: text.optional(),
    vouchAs: text.optional(),
    usersFrom: list(text).optional(),
    claims: list(text).optional(),
    version: z.enum(['1.3', '2005/02']).optional(),
    tokenType: z.enum(['saml20', 'saml11', 'jwt']).optional(),
    keyType: z.enum(['symmetric', 'public', 'bearer']).optional(),
  }).optional(),
}

export const TOKEN_SERVICE = fields({
  issuer: text,
  title: text.optional(),
  lifetime: positiveDuration.optional(),
  passwords: flag.optional(),
  relyingParties: z.array(
    fields({
      audience: text,
      cert: text.optional(),
      encrypt: z.enum(['true', 'false', 'cbc']).optional(),
      tokenType: z.enum(['saml20', 'saml11']).optional(),
      allow: list(text).optional(),
      claims: list(text).optional(),
      replyUrls: list(httpUrl).optional(),
    }),
  ),
})
