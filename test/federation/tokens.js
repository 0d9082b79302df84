// An issuer that shares no code with the gateway: assertions are text, and xml-crypto signs them.
import { randomUUID, X509Certificate } from 'node:crypto'
import { SignedXml } from 'xml-crypto'
import { testKeys } from '../support/keys.js'
import { DIGESTS, DS, EXCLUSIVE } from '../support/signer.js'

export const ISSUER = 'urn:test:issuer'
export const AUDIENCE = 'urn:test:service'
export const SAML2 = 'urn:oasis:names:tc:SAML:2.0:assertion'
export const ROLE = 'http://schemas.microsoft.com/ws/2008/06/identity/claims/role'

const iso = (time) => new Date(time).toISOString()

export const certificateInfo = ({ certPem }) =>
  `<KeyInfo xmlns="${DS}"><X509Data><X509Certificate>${new X509Certificate(certPem).raw.toString('base64')}</X509Certificate></X509Data></KeyInfo>`

/** `null` leaves a part out. `signer` is the test key `other`, which ports made by `trusting` know. */
export function assertion(options = {}) {
  const { version = 2, signer = testKeys().other, hash = 'sha256' } = options
  const { notBefore = Date.now() - 1000, notAfter = Date.now() + 600_000 } = options
  const all = {
    id: `_${randomUUID()}`,
    issuer: ISSUER,
    name: 'ann',
    method: 'bearer',
    audience: AUDIENCE,
    keyInfo: '',
    conditions: '',
    data: '',
    claims: { [ROLE]: ['Purchasing', 'Admin'] },
    ...options,
  }
  const period = `NotBefore="${iso(notBefore)}"${notAfter === null ? '' : ` NotOnOrAfter="${iso(notAfter)}"`}`
  const text = (version === 2 ? saml2 : saml1)(all, period)
  return signer ? signAssertion(text, signer, { version, hash }) : text
}

const valuesOf = (values) =>
  [values]
    .flat()
    .map((value) => `<saml:AttributeValue>${value}</saml:AttributeValue>`)
    .join('')

function saml2({ id, issuer, name, method, audience, keyInfo, conditions, data, claims }, period) {
  return `<saml:Assertion xmlns:saml="${SAML2}" ID="${id}" Version="2.0" IssueInstant="${iso(Date.now())}">
  <saml:Issuer>${issuer}</saml:Issuer>
  <saml:Subject>${name === null ? '' : `<saml:NameID>${name}</saml:NameID>`}
    <saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:${method}"><saml:SubjectConfirmationData ${data}>${keyInfo}</saml:SubjectConfirmationData></saml:SubjectConfirmation>
  </saml:Subject>
  <saml:Conditions ${period}>${audience === null ? '' : `<saml:AudienceRestriction><saml:Audience>${audience}</saml:Audience></saml:AudienceRestriction>`}${conditions}</saml:Conditions>
  <saml:AttributeStatement>${Object.entries(claims)
    .map(([claim, values]) => `<saml:Attribute Name="${claim}">${valuesOf(values)}</saml:Attribute>`)
    .join('')}</saml:AttributeStatement>
</saml:Assertion>`
}

function saml1(
  { id, issuer, name, method, audience, keyInfo, conditions, claims, secondName = name },
  period,
) {
  const subject = (who) =>
    `<saml:Subject><saml:NameIdentifier>${who}</saml:NameIdentifier><saml:SubjectConfirmation><saml:ConfirmationMethod>urn:oasis:names:tc:SAML:1.0:cm:${method}</saml:ConfirmationMethod>${keyInfo}</saml:SubjectConfirmation></saml:Subject>`
  const attributes = Object.entries(claims).map(([claim, values]) => {
    const [, ns, local] = /(.*)\/(.*)/.exec(claim)
    return `<saml:Attribute AttributeNamespace="${ns}" AttributeName="${local}">${valuesOf(values)}</saml:Attribute>`
  })
  return `<saml:Assertion xmlns:saml="urn:oasis:names:tc:SAML:1.0:assertion" AssertionID="${id}" Issuer="${issuer}" MajorVersion="1" MinorVersion="1" IssueInstant="${iso(Date.now())}">
  <saml:Conditions ${period}>${audience === null ? '' : `<saml:AudienceRestrictionCondition><saml:Audience>${audience}</saml:Audience></saml:AudienceRestrictionCondition>`}${conditions}</saml:Conditions>
  <saml:AuthenticationStatement AuthenticationMethod="urn:test" AuthenticationInstant="${iso(Date.now())}">${subject(name)}</saml:AuthenticationStatement>
  <saml:AttributeStatement>${subject(secondName)}${attributes.join('')}</saml:AttributeStatement>
</saml:Assertion>`
}

export function signAssertion(
  text,
  { keyPem, certPem },
  { version = 2, hash = 'sha256', xpath = '/*' } = {},
) {
  const maker = new SignedXml({
    privateKey: keyPem,
    publicCert: certPem,
    idAttribute: version === 2 ? 'ID' : 'AssertionID',
    signatureAlgorithm:
      hash === 'sha1' ? `${DS}rsa-sha1` : 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256',
    canonicalizationAlgorithm: EXCLUSIVE,
  })
  maker.addReference({
    xpath,
    transforms: [`${DS}enveloped-signature`, EXCLUSIVE],
    digestAlgorithm: DIGESTS[hash],
  })
  maker.computeSignature(text, { location: { reference: '/*', action: 'append' } })
  return maker.getSignedXml()
}

/** The settings of a port that trusts those assertions, and the test client's word for the issuer's users. */
export const trusting = (issuer = {}) => ({
  audience: AUDIENCE,
  issuers: [
    {
      name: ISSUER,
      cert: testKeys().other.certFile,
      senders: testKeys().client.certFile,
      roles: { buyer: 'Purchasing' },
      ...issuer,
    },
  ],
})

export const identityIn = ({ headers }) =>
  JSON.parse(Buffer.from(headers['soapgate-identity'].split('.')[1], 'base64url'))
