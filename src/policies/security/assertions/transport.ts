// What the connection itself must prove: sp:HttpsToken, and HTTP Basic.
import type { Assertion } from '../../algebra/index.ts'
import type { Handler, PlanBuilder } from '../../builder.ts'
import { certificateIdentity, userIdentity } from '../../identity.ts'
import { type Facts, met, type Outcome, unmet } from '../../plan.ts'
import { SP_NAMESPACES } from '../names.ts'
import type { Binding } from '../spec.ts'

export function transportToken(holder: Assertion, binding: Binding, builder: PlanBuilder): void {
  const requireCertificate = (assertion: Assertion) => {
    binding.clientCertificate = true
    const named = { ...assertion, local: 'RequireClientCertificate' }
    builder.check(named, 'the caller shows a trusted certificate in TLS', clientCertificate, 'request')
  }
  builder.nested(holder, SP_NAMESPACES, {
    HttpsToken(token) {
      // Version 1.1 has an attribute where later ones have a nested assertion.
      if (/^\s*(true|1)\s*$/.test(token.element.attr('RequireClientCertificate') ?? ''))
        requireCertificate(token)
      builder.nested(token, SP_NAMESPACES, {
        RequireClientCertificate: requireCertificate,
        HttpBasicAuthentication: (assertion) => basicAuthentication(assertion, builder),
      })
    },
  })
}

function clientCertificate({ transport, party, now }: Facts): Outcome {
  const [certificate, ...intermediates] = transport.clientCertificates ?? []
  if (!certificate) return unmet('the caller showed no certificate in TLS', 'CERTIFICATE')
  const problem = party.trust.check(certificate, { use: 'tls', now, intermediates })
  if (problem) return unmet(problem.reason, 'CERTIFICATE')
  return met(
    { subject: certificate.subject, fingerprint: certificate.fingerprint },
    certificateIdentity(certificate),
  )
}

export const basicAuthentication: Handler = (assertion, builder) => {
  builder.nested(assertion, [], {})
  builder.plan.security.basicAuthentication = assertion.place
  const judge = ({ transport: { basic, tls } }: Facts) => {
    if (!tls) return unmet('HTTP Basic sends a text password, and the message did not come over TLS')
    if (basic && 'user' in basic) return met({ user: basic.user }, userIdentity(basic.user))
    return unmet(basic?.problem ?? 'the request has no Basic credentials', 'HTTP_CREDENTIALS')
  }
  builder.check(assertion, 'a user from users, by HTTP Basic', judge, 'request')
}
