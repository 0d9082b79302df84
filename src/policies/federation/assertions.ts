// sp:SamlToken and sp:IssuedToken: WS-SecurityPolicy sections 5.4.2 and 5.4.8.
import type { Assertion } from '../algebra/index.ts'
import type { PlanBuilder } from '../builder.ts'
import { SP_NAMESPACES } from '../security/names.ts'
import type { IssuedSpec } from '../security/spec.ts'
import {
  FORMAT_NAMES,
  formatNamed,
  keyTypeNamed,
  SAML_FORMATS,
  type TokenFormat,
  TRUST_NAMESPACES,
} from './names.ts'

type Handlers = Readonly<Record<string, () => unknown>>

/** What only tells a client where to ask. The config says that, so that a policy cannot make us call an address. */
const HINTS = ['Issuer', 'IssuerName', 'RequestSecurityTokenTemplate']

/** Fills in `spec` from the assertion. `common` are the handlers that all token assertions have. */
export function readIssuedToken(
  assertion: Assertion,
  builder: PlanBuilder,
  spec: IssuedSpec,
  common: Handlers,
): IssuedSpec {
  const only = (format: TokenFormat) => () => Object.assign(spec, { formats: [format] })
  const granted = () => {}
  const child = (local: string) => assertion.element.child(assertion.ns, local)
  spec.template = child('RequestSecurityTokenTemplate')?.elements() ?? []
  spec.issuerName = child('IssuerName')?.token()
  const claims = assertion.element.elements().filter(({ local }) => local === 'Claims')
  spec.template = [...spec.template, ...claims]
  for (const parameter of spec.template.filter(({ ns }) => TRUST_NAMESPACES.includes(ns))) {
    const { local } = parameter
    const value = parameter.token()
    spec.trustNs = parameter.ns
    if (local === 'KeySize') spec.keyBytes = Math.ceil(Number(value) / 8) || undefined
    if (local === 'Claims') spec.requiredClaims = requiredClaims(parameter)
    if (local !== 'TokenType' && local !== 'KeyType') continue
    const format = local === 'TokenType' && formatNamed(value)
    const keyType = local === 'KeyType' && keyTypeNamed(value)
    if (format) spec.formats = [format]
    else if (keyType) spec.keyType = keyType
    else
      builder.obstacle(
        assertion,
        `the ${local} "${value}" is not supported`,
        'ask for SAML 1.1, SAML 2.0 or a JWT, with a symmetric key, a public key or none',
      )
  }
  builder.nested(
    assertion,
    SP_NAMESPACES,
    {
      ...common,
      WssSamlV11Token10: only('saml11'),
      WssSamlV11Token11: only('saml11'),
      WssSamlV20Token11: only('saml20'),
      // An assertion is always named by a key identifier, which serves inside a message and outside it.
      RequireKeyIdentifierReference: granted,
      RequireInternalReference: granted,
      RequireExternalReference: granted,
    },
    [...HINTS, 'Claims'],
  )
  return spec
}

/** The identity and the authorization dialects both list ClaimType elements. */
function requiredClaims(claims: Assertion['element']): string[] {
  return claims
    .elements()
    .filter((one) => one.local === 'ClaimType' && !/^\s*(true|1)\s*$/.test(one.attr('Optional') ?? ''))
    .flatMap((one) => one.attr('Uri')?.trim() ?? [])
}

export const blankIssuedSpec = () => ({
  kind: 'issued' as const,
  formats: SAML_FORMATS,
  template: [],
  requiredClaims: [],
})

export function describeIssued({ formats, keyType }: IssuedSpec): string {
  const key = keyType && (keyType === 'bearer' ? ' with no key' : ` with a ${keyType} key`)
  return `a trusted issuer's ${formats.map((one) => FORMAT_NAMES[one]).join(' or ')} token${key ?? ''}`
}
