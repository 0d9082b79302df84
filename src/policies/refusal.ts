// The catalogue of everything that can go wrong in an exchange. Each entry has two audiences: the caller gets
// its standard fault and its fixed text, and the audit log gets the code with the precise reason.
import { AddressingError, WSA_2005 } from '../soap/addressing.ts'
import { EnvelopeError } from '../soap/envelope.ts'
import type { Fault, FaultCode } from '../soap/fault.ts'
import { MimeError } from '../soap/mime.ts'
import { type Element, XmlError } from '../xml/index.ts'
import { RM_11 } from './reliability/names.ts'
import { WSSE } from './security/names.ts'
import { AT_11 } from './transactions/names.ts'

export const GATEWAY_NS = 'urn:soapgate'

interface Entry {
  readonly code: FaultCode
  readonly subcode?: Fault['subcode']
  readonly text: string
  /** The reason tells a caller nothing that it did not already know, so the fault may repeat it. */
  readonly open?: true
  /** Gets the uniform fault after the uniform delay, so that it cannot serve as an oracle. */
  readonly masked?: true
  /** The HTTP status, where it is not SOAP's usual one. */
  readonly status?: number
}

const plain = (text: string, more: Partial<Entry> = {}): Entry => ({
  code: 'Sender',
  text,
  open: true,
  ...more,
})
const ours = (text: string, more: Partial<Entry> = {}): Entry => ({ code: 'Receiver', text, ...more })
const coded =
  (ns: string, prefix: string) =>
  (local: string, text: string, more: Partial<Entry> = {}): Entry => ({
    code: 'Sender',
    subcode: { ns, prefix, local },
    text,
    ...more,
  })
const wsse = coded(WSSE, 'wsse')
const wsa = coded(WSA_2005.ns, 'wsa')
// These two protocols have a namespace for each version, which a refusal supplies.
const wsc = coded('', 'wsc')
const wst = coded('', 'wst')
const wscoor = coded(AT_11.coordination, 'wscoor')
const wsat = coded(AT_11.at, 'wsat')
const wsrm = coded(RM_11.ns, 'wsrm')

const INVALID = wsse('InvalidSecurity', 'The message does not have the security that the policy demands')
const UNAUTHENTICATED = wsse('FailedAuthentication', 'The security token could not be authenticated')
const BAD_TOKEN = wsse('InvalidSecurityToken', 'A security token is not valid')
export const FAILED_CHECK = wsse('FailedCheck', 'The signature or the decryption is not valid', {
  masked: true,
})

export const CATALOGUE = {
  MALFORMED: plain('The message is not well-formed XML'),
  DOCTYPE: plain('The message has a DTD'),
  LIMIT: plain('The message is past a limit'),
  TOO_LARGE: plain('The message is too large', { status: 413 }),
  TOO_SLOW: plain('The message came too slowly', { status: 408 }),
  HTTP: plain('The HTTP request cannot be read'),
  MIME: plain('The MIME package cannot be read'),
  NOT_SOAP: plain('The message is not a SOAP envelope'),
  VERSION_MISMATCH: plain('The SOAP version is not known', { code: 'VersionMismatch' }),
  MUST_UNDERSTAND: plain('A mandatory header is not understood', { code: 'MustUnderstand' }),
  UNKNOWN_OPERATION: plain('The operation is not known'),
  ACTION_MISMATCH: plain('The action does not agree with the Body'),
  SCHEMA: plain('The message is not valid against its schema'),
  TARGET: plain('The port does not call that address'),
  ADDRESSING_INVALID: wsa('InvalidAddressingHeader', 'An addressing header is not valid', { open: true }),
  ADDRESSING_REQUIRED: wsa('MessageAddressingHeaderRequired', 'An addressing header is missing', {
    open: true,
  }),
  REPLY_ADDRESS: wsa('OnlyAnonymousAddressSupported', 'The reply cannot be sent there', { open: true }),
  REPLY_ANONYMOUS: wsa('OnlyNonAnonymousAddressSupported', 'The reply needs an address', { open: true }),
  SECURITY_MALFORMED: INVALID,
  DUPLICATE_ID: INVALID,
  POLICY_UNMET: INVALID,
  REPLAY: INVALID,
  ALGORITHM: wsse('UnsupportedAlgorithm', 'An algorithm is not one that the policy allows'),
  TOKEN_UNSUPPORTED: wsse('UnsupportedSecurityToken', 'The kind of token is not supported'),
  TOKEN_INVALID: BAD_TOKEN,
  TOKEN_ISSUER: UNAUTHENTICATED,
  TOKEN_SIGNATURE: FAILED_CHECK,
  TOKEN_EXPIRED: BAD_TOKEN,
  TOKEN_AUDIENCE: BAD_TOKEN,
  TOKEN_CONDITION: BAD_TOKEN,
  TOKEN_PROOF: UNAUTHENTICATED,
  KEY_UNKNOWN: wsse('SecurityTokenUnavailable', 'A key that the message refers to is not known'),
  EXPIRED: wsse('MessageExpired', 'The message has expired, or is dated in the future'),
  CERTIFICATE: UNAUTHENTICATED,
  PASSWORD: UNAUTHENTICATED,
  HTTP_CREDENTIALS: { ...UNAUTHENTICATED, status: 401 },
  FORBIDDEN: wsse('FailedAuthentication', 'The caller may not use this operation'),
  SIGNATURE: FAILED_CHECK,
  DECRYPTION: FAILED_CHECK,
  CONTEXT_UNKNOWN: wsc('BadContextToken', 'The security context is not known'),
  CONTEXT_EXPIRED: wsc('RenewNeeded', 'The security context has expired'),
  CONTEXT_NOT_RENEWED: wsc('UnableToRenew', 'The security context cannot be renewed'),
  TOKEN_REQUEST: wst('InvalidRequest', 'The token request is not valid', { open: true }),
  TOKEN_SCOPE: wst('InvalidScope', 'No tokens are issued for that service'),
  TOO_MANY_CONTEXTS: wst('RequestFailed', 'No more security contexts can be issued now', {
    code: 'Receiver',
  }),
  HANDSHAKE_FAILED: ours('No security context could be agreed with the partner'),
  NO_TOKEN: ours('No token could be had for the call'),
  USER_UNKNOWN: plain('The call does not say whom it is for'),
  SIGN_IN: plain('The sign-in cannot go on'),
  SIGN_IN_NEEDED: plain('The caller is not signed in', { status: 401 }),
  CROSS_SITE: plain('The request came from another site', { status: 403 }),
  SEQUENCE_REQUIRED: wsrm('WSRMRequired', 'The message must be sent in a sequence'),
  SEQUENCE_INVALID: plain('A WS-ReliableMessaging element is not valid'),
  SEQUENCE_UNKNOWN: wsrm('UnknownSequence', 'The sequence is not known'),
  SEQUENCE_CLOSED: wsrm('SequenceClosed', 'The sequence takes no more messages'),
  SEQUENCE_NUMBER: wsrm('MessageNumberRollover', 'The message number is too large'),
  SEQUENCE_ACKNOWLEDGEMENT: wsrm('InvalidAcknowledgement', 'The acknowledgement is not possible', {
    open: true,
  }),
  SEQUENCE_REFUSED: wsrm('CreateSequenceRefused', 'No sequence can be created', { open: true }),
  UNEXPECTED_REPLY: plain('No such answer is expected'),
  IDEMPOTENCY: plain('The Idempotency-Key belongs to another message', { status: 422 }),
  QUEUE_FULL: ours('The gateway cannot take calls now', { status: 503 }),
  DEAD_LETTER: ours('The message could not be delivered'),
  TRANSACTION_INVALID: wscoor(
    'InvalidParameters',
    'A transaction context or reference is missing or not valid',
    { open: true },
  ),
  TRANSACTION_KIND: wscoor('InvalidProtocol', 'The kind of coordination is not supported', { open: true }),
  TRANSACTION_STATE: wscoor('InvalidState', 'The transaction is not in a state for this message'),
  TRANSACTION_REGISTRATION: wscoor('CannotRegisterParticipant', 'The participant cannot be registered'),
  TRANSACTION_REFUSED: wscoor('CannotCreateContext', 'No transaction can be created'),
  TRANSACTION_UNKNOWN: wsat('UnknownTransaction', 'The transaction is not known'),
  TRANSACTION_INCONSISTENT: wsat('InconsistentInternalState', 'The message contradicts the outcome here'),
  TRANSACTION_ABORTED: ours('The transaction was rolled back, and nothing has changed'),
  UNREACHABLE: ours('The service cannot be reached'),
  TIMEOUT: ours('The service did not answer in time'),
  BAD_REPLY: ours('The service gave an answer that cannot be used'),
  SCHEMA_REPLY: ours('The service gave an answer that is not valid against its schema'),
  CANNOT_PROTECT: ours('The message cannot be protected as the policy demands'),
  OVERLOADED: ours('The gateway cannot take calls now', { status: 503 }),
  STORE: ours('The gateway cannot take calls now', { status: 503 }),
  AUDIT: ours('The gateway cannot take calls now', { status: 503 }),
  INTERNAL: ours('The gateway failed'),
} as const satisfies Record<string, Entry>

export type RefusalCode = keyof typeof CATALOGUE

export const entryOf = (code: RefusalCode): Entry => CATALOGUE[code]

export interface RefusalOptions {
  /** The fault's subcode where the version of a protocol changes it. */
  readonly subcode?: { readonly ns: string; readonly local?: string }
  /** Header blocks for the fault. */
  readonly headers?: readonly Element[]
  /** SOAP 1.1 has a header where 1.2 has detail. */
  readonly soap11Headers?: readonly Element[]
  readonly detail?: readonly Element[]
  readonly action?: string | undefined
  /** The assertions that it speaks against, where its code does not tell. */
  readonly against?: RegExp
  /** The cause is in the message itself, so a stored one need not be tried again. */
  readonly final?: boolean
}

/** Ends an exchange. The message is the reason, written for the operator. */
export class Refusal extends Error {
  override readonly name = 'Refusal'
  readonly code: RefusalCode
  readonly options: RefusalOptions

  constructor(code: RefusalCode, reason: string, options: RefusalOptions = {}) {
    super(reason)
    this.code = code
    this.options = options
  }
}

const XML_CODES = {
  malformed: 'MALFORMED',
  encoding: 'MALFORMED',
  doctype: 'DOCTYPE',
  limit: 'LIMIT',
} as const

/** The refusal that an error of a lower layer means, if it is about the message. */
export function asRefusal(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error
  if (error instanceof XmlError) {
    const where = error.column ? ` (line ${error.line}, column ${error.column})` : ''
    return new Refusal(XML_CODES[error.problem], error.message + where)
  }
  if (error instanceof MimeError) return new Refusal(error.limit ? 'LIMIT' : 'MIME', error.message)
  if (error instanceof EnvelopeError) {
    return new Refusal(error.versionMismatch ? 'VERSION_MISMATCH' : 'NOT_SOAP', error.message)
  }
  if (!(error instanceof AddressingError)) return undefined
  const missing = error.problem === 'missing'
  const local = missing ? 'MessageInformationHeaderRequired' : 'InvalidMessageInformationHeader'
  const options = error.version === WSA_2005 ? {} : { subcode: { ns: error.version.ns, local } }
  return new Refusal(missing ? 'ADDRESSING_REQUIRED' : 'ADDRESSING_INVALID', error.message, options)
}
