// Writes SAML 1.1 and 2.0 assertions, and references to them.
import { randomUUID } from 'node:crypto'
import { type Element, vocabulary, xmlSafe } from '../../../xml/index.ts'
import type { Claims, Identity } from '../../identity.ts'
import { Refusal } from '../../refusal.ts'
import { WSSE11, wsse } from '../../security/names.ts'
import { isoTime } from '../../security/syntax.ts'
import { demandExchangeable, valuesOf } from '../issuers.ts'
import {
  type Method,
  NAME_CLAIM,
  OWN_CLAIMS,
  ROLE_CLAIM,
  ROLE_CLAIMS,
  SAML,
  type SamlFormat,
  XSI,
} from '../names.ts'

/** Someone whom the gateway has authenticated, and may speak of to others. */
export interface Principal {
  readonly identity: Identity
  readonly roles: readonly string[]
}

export interface Statement {
  readonly format: SamlFormat
  readonly issuer: string
  readonly principal: Principal
  /** The names of the principal's claims that are passed on. */
  readonly claims: readonly string[]
  readonly audience: string
  readonly method: Method
  readonly keyInfo?: Element | undefined
  readonly recipient?: string | undefined
  readonly authenticatedAt?: number | undefined
  readonly now: number
  readonly notAfter: number
}

const NAME_FORMAT = 'urn:oasis:names:tc:SAML:1.1:nameid-format:'

export function writeAssertion(statement: Statement): { element: Element; id: string } {
  const id = `_${randomUUID()}`
  const { identity } = statement.principal
  demandExchangeable(identity)
  // A name is never mended or left out, since what remains could be someone else's.
  const unfit = [identity.subject, ...homeOf(identity)].find((name) => !isPortable(name))
  if (unfit !== undefined)
    throw new Refusal(
      'CANNOT_PROTECT',
      `the name ${JSON.stringify(unfit)} cannot be written into an assertion`,
    )
  return { id, element: (statement.format === 'saml20' ? write20 : write11)(statement, id) }
}

/** Readers trim values, and the library that signs them takes these line ends for a line feed. */
const isPortable = (text: string) =>
  xmlSafe(text) === text && text === text.trim() && !/[\r\u0085\u2028\u2029]/.test(text)

/** An earlier home is only the issuer's word, so the issuer stays in the name and cannot pass for another. */
const homeOf = ({ kind, issuer, claims }: Identity) =>
  kind === 'federated' ? [[...valuesOf(claims, 'homeIssuer'), issuer].filter(Boolean).join(' via ')] : []

/** The principal's roles are ours to state, so an earlier issuer's role claims never pass. */
function attributesOf({ principal: { identity, roles }, claims: passed }: Statement): [string, string[]][] {
  const { claims, subject } = identity
  const kept = Object.entries(claims).filter(([name]) => passed.includes(name) && !ROLE_CLAIMS.includes(name))
  const all: Claims = {
    [NAME_CLAIM]: subject,
    ...Object.fromEntries(kept),
    [ROLE_CLAIM]: roles,
    organisation: claims.organisation ?? [],
    homeIssuer: homeOf(identity),
  }
  return Object.entries(all)
    .map(([name, value]): [string, string[]] => [name, [value].flat().filter(isPortable)])
    .filter(([, values]) => values.length > 0)
}

const nameFormatOf = ({ kind }: Identity) =>
  NAME_FORMAT + (kind === 'certificate' ? 'X509SubjectName' : 'unspecified')

function write20(statement: Statement, id: string): Element {
  const {
    issuer,
    principal: { identity },
    audience,
    method,
    keyInfo,
    recipient,
    now,
    notAfter,
  } = statement
  const saml = vocabulary(SAML.saml20.ns, 'saml2')
  const data = keyInfo
    ? saml('SubjectConfirmationData', {}, keyInfo).setAttr(
        'type',
        'saml2:KeyInfoConfirmationDataType',
        XSI,
        'xsi',
      )
    : recipient && saml('SubjectConfirmationData', { NotOnOrAfter: isoTime(notAfter), Recipient: recipient })
  return saml(
    'Assertion',
    { ID: id, IssueInstant: isoTime(now), Version: '2.0' },
    saml('Issuer', {}, issuer),
    saml(
      'Subject',
      {},
      saml('NameID', { Format: nameFormatOf(identity) }, identity.subject),
      saml('SubjectConfirmation', { Method: SAML.saml20.methodBase + method }, data),
    ),
    saml(
      'Conditions',
      { NotBefore: isoTime(now), NotOnOrAfter: isoTime(notAfter) },
      saml('AudienceRestriction', {}, saml('Audience', {}, audience)),
    ),
    saml(
      'AuthnStatement',
      { AuthnInstant: isoTime(statement.authenticatedAt ?? now) },
      saml(
        'AuthnContext',
        {},
        saml('AuthnContextClassRef', {}, 'urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified'),
      ),
    ),
    saml(
      'AttributeStatement',
      {},
      attributesOf(statement).map(([name, values]) =>
        saml(
          'Attribute',
          { Name: name.includes(':') ? name : `${OWN_CLAIMS}/${name}` },
          values.map((value) => saml('AttributeValue', {}, value)),
        ),
      ),
    ),
  )
}

function write11(statement: Statement, id: string): Element {
  const {
    issuer,
    principal: { identity },
    audience,
    method,
    keyInfo,
    now,
    notAfter,
  } = statement
  const saml = vocabulary(SAML.saml11.ns, 'saml')
  const subject = () =>
    saml(
      'Subject',
      {},
      saml('NameIdentifier', { Format: nameFormatOf(identity) }, identity.subject),
      saml(
        'SubjectConfirmation',
        {},
        saml('ConfirmationMethod', {}, SAML.saml11.methodBase + method),
        keyInfo?.clone(),
      ),
    )
  const attributes = attributesOf(statement).map(([name, values]) => {
    const [, AttributeNamespace = OWN_CLAIMS, AttributeName = name] = /^(.+)\/([^/]+)$/.exec(name) ?? []
    return saml(
      'Attribute',
      { AttributeName, AttributeNamespace },
      values.map((value) => saml('AttributeValue', {}, value)),
    )
  })
  return saml(
    'Assertion',
    { AssertionID: id, IssueInstant: isoTime(now), Issuer: issuer, MajorVersion: '1', MinorVersion: '1' },
    saml(
      'Conditions',
      { NotBefore: isoTime(now), NotOnOrAfter: isoTime(notAfter) },
      saml('AudienceRestrictionCondition', {}, saml('Audience', {}, audience)),
    ),
    saml('AttributeStatement', {}, subject(), attributes),
    saml(
      'AuthenticationStatement',
      {
        AuthenticationInstant: isoTime(statement.authenticatedAt ?? now),
        AuthenticationMethod: 'urn:oasis:names:tc:SAML:1.0:am:unspecified',
      },
      subject(),
    ),
  )
}

export function assertionReference(format: SamlFormat, id: string): Element {
  const { keyIdentifier, tokenType } = SAML[format]
  return wsse('SecurityTokenReference', {}, wsse('KeyIdentifier', { ValueType: keyIdentifier }, id)).setAttr(
    'TokenType',
    tokenType,
    WSSE11,
    'wsse11',
  )
}
