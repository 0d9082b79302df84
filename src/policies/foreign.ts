// Assertions that the gateway does not enforce: which may be passed over, and what the others stand for.
import type { Element } from '../xml/index.ts'
import type { Assertion } from './algebra/index.ts'
import { MS_HTTP, SP_NAMESPACES } from './security/names.ts'

interface Known {
  readonly namespaces: readonly string[]
  readonly names: readonly string[]
  readonly what: string
  /** The entry holds only if the assertion has this text. With another, it is a demand. */
  readonly text?: string
}

const SUN = 'http://schemas.sun.com'
const SAP = 'http://www.sap.com'
const MICROSOFT = 'http://schemas.microsoft.com'
const MS_FRAMING = `${MICROSOFT}/ws/2006/05/framing/policy`

const bothSides = (base: string) => [`${base}/server`, `${base}/client`]
const sapSwitch = (feature: string, name: string, text: string, what: string): Known => ({
  namespaces: [`${SAP}/NW05/soap/features/${feature}/`],
  names: [name],
  text,
  what,
})

/** These set up the stack that they were written for, and ask nothing of a message. */
const VENDOR_SETTINGS: readonly Known[] = [
  {
    namespaces: bothSides(`${SUN}/2006/03/wss`),
    names: ['KeyStore', 'TrustStore', 'CertStore', 'CallbackHandlerConfiguration', 'ValidatorConfiguration'],
    what: "it configures Metro's own keys and handlers",
  },
  {
    namespaces: bothSides(`${SUN}/ws/2006/05/trust`),
    names: ['STSConfiguration', 'PreconfiguredSTS'],
    what: "it configures Metro's own token service",
  },
  {
    namespaces: bothSides(`${SUN}/ws/2006/05/sc`),
    names: ['SCConfiguration', 'SCClientConfiguration'],
    what: "it configures Metro's own conversations",
  },
  {
    namespaces: ['http://ws.apache.org/rampart/policy'],
    names: ['RampartConfig'],
    what: "it configures Rampart's own keys and handlers",
  },
  {
    namespaces: [`${MICROSOFT}/net/2005/02/rm/policy`],
    names: ['RmFlowControl'],
    what: "it sizes the service's own buffer for a sequence",
  },
  {
    namespaces: ['http://schemas.xmlsoap.org/ws/2004/09/policy/encoding'],
    names: ['Utf816FFFECharacterEncoding'],
    what: "it sets the service's own character encoding, and the gateway reads UTF-8 and UTF-16",
  },
  {
    namespaces: [`${SAP}/webas/700/soap/features/CentralAdministration/`],
    names: ['CentralAdministration'],
    what: "it names the service for SAP's own administration",
  },
  sapSwitch('transaction', 'required', 'no', 'it tells SAP that no transaction is needed'),
  sapSwitch('commit', 'enableCommit', 'false', 'it tells SAP to make no commit of its own'),
  sapSwitch('blocking', 'enableBlocking', 'true', 'it tells SAP that the caller waits for the reply'),
  sapSwitch('wsrm', 'enableWSRM', 'false', 'it tells SAP that reliable messaging is off'),
]

const REFUSED: readonly Known[] = [
  { namespaces: SP_NAMESPACES, names: ['KerberosToken'], what: 'Kerberos' },
  { namespaces: SP_NAMESPACES, names: ['SpnegoContextToken'], what: 'SPNEGO' },
  { namespaces: [MS_HTTP], names: ['NegotiateAuthentication'], what: 'SPNEGO' },
  { namespaces: [MS_HTTP], names: ['NtlmAuthentication'], what: 'NTLM' },
  { namespaces: [MS_FRAMING], names: ['WindowsTransportSecurity'], what: 'SPNEGO' },
  {
    namespaces: [`${MICROSOFT}/ws/06/2004/mspolicy/netbinary1`],
    names: ['BinaryEncoding'],
    what: ".NET's binary encoding",
  },
  {
    namespaces: [`${SAP}/webas/710/soap/features/transportbinding/`],
    names: ['OptimizedXMLTransfer'],
    what: "SAP's binary encoding",
  },
  {
    namespaces: ['http://java.sun.com/xml/ns/wsit/2006/09/policy/fastinfoset/service'],
    names: ['OptimizedFastInfosetSerialization'],
    what: 'the binary encoding Fast Infoset',
  },
]

/** The standard's namespaces, their drafts, and those in which vendors write their own tokens and suites. */
const isAboutProtection = ({ ns, local }: Element) =>
  /security[-/]?policy|secext/i.test(ns) ||
  ns === MS_HTTP ||
  ns === MS_FRAMING ||
  local === 'SequenceTransportSecurity'

const entryFor = (table: readonly Known[], element: Element) =>
  table.find(
    ({ namespaces, names, text }) =>
      namespaces.includes(element.ns) &&
      names.includes(element.local) &&
      (text === undefined || text === element.token()),
  )

const withDescendants = (element: Element): Element[] => [
  element,
  ...element.elements().flatMap(withDescendants),
]

/** The mechanism that the gateway lacks, if this assertion is or holds one that it knows by name. */
export function refusedMechanism({ element }: Assertion): { name: string; what: string } | undefined {
  for (const one of withDescendants(element)) {
    const known = entryFor(REFUSED, one)
    if (known) return { name: one.name, what: known.what }
  }
  return undefined
}

/** What stands inside another assertion may be its token, a part or an algorithm, so it is never passed over. */
export const mayPassOver = (assertion: Assertion, parent: Assertion | undefined) =>
  !parent && !withDescendants(assertion.element).some(isAboutProtection) && !refusedMechanism(assertion)

/** `name` is the local name, the name as the policy writes it, or `{namespace}local`. */
export const isNamed = ({ ns, local, element }: Assertion, name: string) =>
  name === local || name === element.name || name === `{${ns}}${local}`

export const vendorSetting = ({ element }: Assertion) => entryFor(VENDOR_SETTINGS, element)?.what
