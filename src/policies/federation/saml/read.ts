// Reads a SAML 1.1 or 2.0 assertion into plain data. Nothing here is trusted until `accept.ts` has checked it.
import { clark, type Element } from '../../../xml/index.ts'
import type { Claims } from '../../identity.ts'
import { Refusal } from '../../refusal.ts'
import { DS } from '../../security/names.ts'
import { optionalChild, parseTime } from '../../security/syntax.ts'
import { type Method, OWN_CLAIMS, SAML, SAML_FORMATS, type SamlFormat, XSI } from '../names.ts'
import type { Period } from '../validity.ts'

export interface Confirmation extends Period {
  readonly method: Method
  readonly recipient?: string | undefined
  readonly keyInfo: Element | undefined
}

export interface SamlAssertion extends Period {
  readonly element: Element
  readonly format: SamlFormat
  readonly id: string
  readonly issuer: string
  readonly name: string | undefined
  readonly confirmations: readonly Confirmation[]
  /** Each restriction must name the receiver. */
  readonly restrictions: readonly (readonly string[])[]
  readonly oneTimeUse: boolean
  /** The issuer forbids assertions to be made on the strength of this one. */
  readonly final: boolean
  readonly unknownCondition: string | undefined
  readonly claims: Claims
}

/** The strongest first. */
export const METHODS: readonly Method[] = ['holder-of-key', 'sender-vouches', 'bearer']

const invalid = (reason: string) => new Refusal('TOKEN_INVALID', reason)

export const samlFormatOf = (element: Element) =>
  SAML_FORMATS.find((one) => element.is(SAML[one].ns, 'Assertion'))

export const isEncryptedAssertion = (element: Element | undefined) =>
  element?.is(SAML.saml20.ns, 'EncryptedAssertion') ?? false

export function readAssertion(element: Element): SamlAssertion {
  const format = samlFormatOf(element)
  if (!format) throw new Refusal('TOKEN_UNSUPPORTED', `${clark(element)} is not a SAML assertion`)
  const { ns, idAttribute } = SAML[format]
  const is20 = format === 'saml20'
  const version = is20
    ? element.attr('Version')
    : `${element.attr('MajorVersion')}.${element.attr('MinorVersion')}`
  if (version !== (is20 ? '2.0' : '1.1'))
    throw new Refusal('TOKEN_UNSUPPORTED', `SAML ${version} is not supported`)
  const id = element.attr(idAttribute)?.trim()
  const issuer = is20 ? wholeText(optionalChild(element, ns, 'Issuer')) : element.attr('Issuer')?.trim()
  if (!id || !issuer) throw invalid(`the assertion has no ${id ? 'Issuer' : idAttribute}`)
  return {
    element,
    format,
    id,
    issuer,
    ...(is20 ? subject20(element) : subject11(element)),
    ...readConditions(optionalChild(element, ns, 'Conditions')),
    claims: readClaims(element, is20),
  }
}

/** Markup inside a name could make two readers see two names. */
function wholeText(element: Element | undefined): string | undefined {
  if (element?.firstElement()) throw invalid(`<${element.name}> has an element inside it`)
  return element?.token()
}

function periodOf(element: Element | undefined): Period {
  const [notBefore, notAfter] = ['NotBefore', 'NotOnOrAfter'].map((name) => {
    const value = element?.attr(name)?.trim()
    // SAML's times are in UTC, whether or not they say so.
    return value === undefined
      ? undefined
      : parseTime(/(Z|[+-]\d\d:\d\d)$/.test(value) ? value : `${value}Z`, name)
  })
  return { notBefore, notAfter }
}

const methodNamed = (uri: string | undefined, format: SamlFormat) =>
  METHODS.find((one) => uri?.trim() === SAML[format].methodBase + one)

function subject20(assertion: Element): Pick<SamlAssertion, 'name' | 'confirmations'> {
  const { ns } = assertion
  const subject = optionalChild(assertion, ns, 'Subject')
  if (!subject) throw invalid('the assertion has no Subject')
  if (subject.child(ns, 'EncryptedID'))
    throw new Refusal('TOKEN_UNSUPPORTED', 'an EncryptedID is not supported; encrypt the whole assertion')
  const confirmations = subject.children(ns, 'SubjectConfirmation').flatMap((one) => {
    const method = methodNamed(one.attr('Method'), 'saml20')
    const data = optionalChild(one, ns, 'SubjectConfirmationData')
    const recipient = data?.attr('Recipient')?.trim() || undefined
    return method ? { method, ...periodOf(data), recipient, keyInfo: data?.child(DS, 'KeyInfo') } : []
  })
  return { name: wholeText(optionalChild(subject, ns, 'NameID')), confirmations }
}

/** In SAML 1.1 each statement has its own subject, and here they must all be one. */
function subject11(assertion: Element): Pick<SamlAssertion, 'name' | 'confirmations'> {
  const { ns } = assertion
  const subjects = assertion
    .elements()
    .filter((one) => one.ns === ns && one.local.endsWith('Statement'))
    .flatMap((one) => optionalChild(one, ns, 'Subject') ?? [])
  const [name, other] = new Set(
    subjects.flatMap((one) => wholeText(optionalChild(one, ns, 'NameIdentifier')) ?? []),
  )
  if (subjects.length === 0) throw invalid('the assertion has no Subject')
  if (other !== undefined) throw invalid(`the assertion is about both "${name}" and "${other}"`)
  const confirmations = subjects
    .flatMap((one) => one.children(ns, 'SubjectConfirmation'))
    .flatMap((one) =>
      one.children(ns, 'ConfirmationMethod').flatMap((uri) => {
        const method = methodNamed(uri.text(), 'saml11')
        return method ? { method, keyInfo: one.child(DS, 'KeyInfo') } : []
      }),
    )
  return { name, confirmations }
}

function readConditions(conditions: Element | undefined) {
  const all = conditions?.elements() ?? []
  const named = (pattern: RegExp) =>
    all.filter(({ ns, local }) => ns === conditions?.ns && pattern.test(local))
  const restrictions = named(/^AudienceRestriction(Condition)?$/)
  const once = named(/^(OneTimeUse|DoNotCacheCondition)$/)
  const proxies = named(/^ProxyRestriction$/)
  const unknown = all.find((one) => ![restrictions, once, proxies].some((known) => known.includes(one)))
  return {
    ...periodOf(conditions),
    restrictions: restrictions.map((one) =>
      one.children(one.ns, 'Audience').map((uri) => wholeText(uri) ?? ''),
    ),
    oneTimeUse: once.length > 0,
    final: proxies.length > 0,
    unknownCondition: unknown && (unknown.attr('type', XSI) ?? unknown.name),
  }
}

function readClaims(assertion: Element, is20: boolean): Claims {
  const { ns } = assertion
  const claims = new Map<string, string[]>()
  for (const attribute of assertion
    .children(ns, 'AttributeStatement')
    .flatMap((one) => one.children(ns, 'Attribute'))) {
    const parts = is20
      ? [attribute.attr('Name')]
      : [attribute.attr('AttributeNamespace'), attribute.attr('AttributeName')]
    const name = parts
      .flatMap((part) => part?.trim() || [])
      .join('/')
      .replace(`${OWN_CLAIMS}/`, (own, at) => (at === 0 ? '' : own))
    const values = claims.get(name) ?? []
    // A value with a structure has no one meaning as text.
    for (const value of attribute.children(ns, 'AttributeValue'))
      if (!value.firstElement()) values.push(value.token())
    if (name && values.length > 0) claims.set(name, values)
  }
  return Object.fromEntries(
    Array.from(claims, ([name, values]) => [name, values.length > 1 ? values : (values[0] as string)]),
  )
}
