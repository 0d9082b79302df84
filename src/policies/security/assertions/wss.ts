// sp:Wss10 and sp:Wss11: WS-SecurityPolicy section 9.
import type { Handler } from '../../builder.ts'
import { type Facts, met, type Outcome, unmet } from '../../plan.ts'
import { covers } from '../evidence.ts'
import { SP_NAMESPACES } from '../names.ts'
import { granted } from './tokens.ts'

export const wss: Handler = (assertion, builder) => {
  const { security } = builder.plan
  builder.nested(assertion, SP_NAMESPACES, {
    MustSupportRefKeyIdentifier: () => security.references.push('ski'),
    MustSupportRefIssuerSerial: () => security.references.push('issuerSerial'),
    MustSupportRefThumbprint: () => security.references.push('thumbprint'),
    MustSupportRefEmbeddedToken: granted,
    MustSupportRefEncryptedKey: granted,
    MustSupportRefExternalURI: (one) =>
      builder.check(one, 'a reference to a token outside the message is refused, since nothing is fetched'),
    RequireSignatureConfirmation(one) {
      security.signatureConfirmation = true
      builder.check(one, 'the reply confirms each signature of the request', confirmation, 'reply')
    },
  })
}

function confirmation({ evidence: { confirmations }, main, sent }: Facts): Outcome {
  if (confirmations.length === 0) return unmet('the reply has no SignatureConfirmation')
  if (main && !confirmations.every(({ element }) => covers(main, element)))
    return unmet('a SignatureConfirmation is not signed')
  const text = (values: readonly (Buffer | undefined)[]) =>
    values
      .flatMap((value) => value?.toString('base64') ?? [])
      .sort()
      .join()
  if (text(confirmations.map(({ value }) => value)) === text(sent?.signatures ?? [])) return met()
  return unmet('the reply confirms other signatures than those of the request')
}
