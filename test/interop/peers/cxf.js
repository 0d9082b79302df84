// Apache CXF as a client, a service and a token service. Policy comes only from the WSDL.
// SOAPGATE_PEER_LOG=1 shows CXF's log and every message on stderr.
import { pathToFileURL } from 'node:url'
import { startJvm } from './jvm.js'

/**
 * @typedef {{ p12File: string, alias?: string }} Key  Its password is `changeit`. An entry of
 *   `testKeys()` will do.
 *
 * @typedef {object} Saml  An assertion that a client makes itself.
 * @property {string} issuer
 * @property {string} subject
 * @property {string[]} roles
 * @property {string} [audience]
 * @property {'sender-vouches' | 'holder-of-key' | 'bearer'} confirmation
 * @property {string} [holderCertFile]
 * @property {Key} [signer]  Without it, the assertion has no signature of its own.
 *
 * @typedef {object} Reliable  What a WS-ReliableMessaging policy leaves open.
 * @property {number} [retryAfterMs]
 * @property {number} [ackAfterMs]  How long an acknowledgement waits for a message that could carry it.
 * @property {boolean} [offer]  Client: offers a sequence for replies. On by default.
 * @property {string} [addressingNamespace]  For 2005/02, where CXF assumes WS-Addressing 2004/08.
 * @property {boolean} [exactlyOnceInOrder]  For 2005/02, whose policy cannot say so.
 *
 * @typedef {object} Settings
 * @property {string | URL} wsdl  A URL or a file.
 * @property {string} [portName]  The WSDL port, if there are several.
 * @property {string} [address]  Client: where to call, in place of the WSDL's address.
 * @property {number} [port]  Service: the TCP port; by default a free one.
 * @property {Key} [key]  Signs and decrypts.
 * @property {Key} [decryptionKey]  A further key that decrypts.
 * @property {string[]} [trust]  PEM files. A certificate that messages only refer to must be here.
 * @property {string} [peerCertFile]  Encrypted to, and trusted. By default, the request's signer.
 * @property {string} [username]
 * @property {string} [password]
 * @property {Record<string, string>} [users]  Service: passwords for UsernameToken and HTTP Basic.
 * @property {string} [signatureAlgorithm]  `sha1` (the default), `sha256`, `sha512` or a URI.
 * @property {string} [symmetricSignatureAlgorithm]  The same, for HMAC.
 * @property {boolean} [allowRsa15]
 * @property {boolean} [vendorSuites]  Knows the suites of VendorSuites.java, in place of CXF's GCM ones.
 * @property {boolean} [addressing]  Uses WS-Addressing though the policy does not ask for it.
 * @property {true | { username: string, password: string }} [basicAuth]  `true` takes those above.
 * @property {true | { key?: Key, trust?: string[], requireClientCert?: boolean }} [tls]
 *   `trust` defaults to the one above, and so does a service's `key`. A client needs `tls` only to
 *   present a certificate or to trust differently.
 * @property {number} [conversationLifetimeMs]  Service: of the contexts that it issues.
 * @property {Settings} [sts]  Client: how to reach the token service, for an IssuedToken.
 * @property {boolean} [stsInBootstrap]  The IssuedToken is in a conversation's bootstrap policy.
 * @property {Saml} [saml]  Client: for a SamlToken.
 * @property {string} [keyType]  In `sts`: the URI to ask for, where the policy has none.
 * @property {Saml} [onBehalfOf]  In `sts`: the user to ask for.
 * @property {{ issuer: string, audience: string, certFile: string, encrypt?: boolean }} [tokenService]
 *   Service: runs CXF's STS for that relying party, in place of the echo application.
 * @property {Reliable} [reliable]  Without it, CXF resends after 3 seconds.
 * @property {string} [replyTo]  Client: its ReplyTo and AcksTo, which must lead to its `decoupledUrl()`.
 * @property {Record<string, string | number | boolean>} [properties]  CXF's own; they win.
 */

export async function startCxf() {
  const jvm = await startJvm({ name: 'cxf', mainClass: 'soapgate.cxf.Main' })
  return {
    client: (settings) => client(jvm, settings),
    tokenClient: (settings) => tokenClient(jvm, settings),
    serve: (settings) => serve(jvm, settings),
    stop: jvm.stop,
  }
}

/** @param {Settings} settings */
async function client(jvm, settings) {
  const { handle } = await jvm.request('client', forClient(settings))
  return {
    /**
     * Resolves to `{ body }` (null for a one-way call), `{ fault: { code, subcode, reason, detail } }`
     * if one was received, or `{ error }` if CXF itself failed or refused the reply.
     * With `renew`, CXF renews its conversation token first. With `last`, the message is the last of
     * its sequence, which CXF ends once all of it is acknowledged. `attachments`, which a reply may have too, are
     * `{ id, type, headers, base64 }`.
     */
    call: (operation, body, { headers = [], renew = false, last = false, attachments = [] } = {}) =>
      jvm.request('client.call', { handle, operation, body, headers, renew, last, attachments }),
    /** Resolves to `{ identifier, instance }`, or null. */
    conversation: () => jvm.request('client.conversation', { handle }),
    /** Each reply that WSS4J took, handshakes and faults too: `{ action, signed, encrypted }`. */
    received: () => jvm.request('client.received', { handle }),
    /** The body of each reply that CXF accepted, in order. */
    replies: () => jvm.request('client.replies', { handle }),
    /** Where it listens under `replyTo`, from its first call on. */
    decoupledUrl: () => jvm.request('client.decoupledUrl', { handle }),
    /** Resolves to `{ unacknowledged, outbound, inbound }`: a count, and the open sequences' identifiers. */
    sequences: () => jvm.request('client.sequences', { handle }),
    /** Closes and terminates its outbound sequences. They are gone from `sequences()` once that is done. */
    endSequences: () => jvm.request('client.endSequences', { handle }),
    /** Stops resending and listening. */
    stop: () => jvm.request('client.stop', { handle }),
    /**
     * Cancels the conversation, if any. Resolves to `{ cancelled }`, `{ fault }` or `{ error }`.
     * The request is protected like the last call; `underBootstrap` sends CXF's default form instead.
     */
    close: ({ underBootstrap = false } = {}) => jvm.request('client.close', { handle, underBootstrap }),
  }
}

/** @param {Settings} settings */
async function tokenClient(jvm, settings) {
  const { handle } = await jvm.request('tokenClient', forClient(settings))
  return {
    /** Resolves to the text of a bearer token. */
    issue: (appliesTo, tokenType) => jvm.request('tokenClient.issue', { handle, appliesTo, tokenType }),
    /** Resolves to `{ valid, reason }`. */
    validate: (token) => jvm.request('tokenClient.validate', { handle, token }),
  }
}

/** @param {Settings} settings */
async function serve(jvm, settings) {
  const tls = settings.tls ? { key: settings.key, trust: settings.trust ?? [], ...settings.tls } : undefined
  const { handle, url } = await jvm.request('serve', forJvm({ ...settings, tls }))
  return {
    url,
    /** What reached the application: `{ operation, body, principal, token: { issuer, roles }, headers, attachments }`. */
    calls: () => jvm.request('service.calls', { handle }),
    /** Each request that WSS4J took, handshakes too: `{ action, signed, encrypted }`. */
    received: () => jvm.request('service.received', { handle }),
    /** As for a client. */
    sequences: () => jvm.request('service.sequences', { handle }),
    stop: () => jvm.request('service.stop', { handle }),
  }
}

function forClient(settings) {
  return forJvm({ ...settings, tls: { trust: settings.trust ?? [], ...settings.tls } })
}

function forJvm({ wsdl, trust = [], users = {}, properties = {}, basicAuth, ...settings }) {
  const { username, password } = settings
  return {
    ...settings,
    wsdl: URL.canParse(wsdl) ? wsdl : pathToFileURL(wsdl),
    key: keyFile(settings.key),
    decryptionKey: keyFile(settings.decryptionKey),
    tls: settings.tls && { ...settings.tls, key: keyFile(settings.tls.key) },
    sts: settings.sts && forClient(settings.sts),
    saml: assertion(settings.saml),
    onBehalfOf: assertion(settings.onBehalfOf),
    reliable: settings.reliable && { retryAfterMs: 100, ackAfterMs: 20, offer: true, ...settings.reliable },
    trust,
    users,
    basicAuth: basicAuth === true ? { username, password } : basicAuth || undefined,
    // Always named: CXF writes the choice into GCM suites that the whole JVM shares.
    signatureAlgorithm: algorithmUri('rsa', settings.signatureAlgorithm),
    symmetricSignatureAlgorithm: algorithmUri('hmac', settings.symmetricSignatureAlgorithm),
    // CXF reads any property from text, but not from the Double that a JSON number becomes.
    properties: Object.fromEntries(Object.entries(properties).map(([name, value]) => [name, String(value)])),
  }
}

function assertion(saml) {
  return saml && { ...saml, signer: keyFile(saml.signer) }
}

function keyFile(key) {
  return key && { p12File: key.p12File, alias: key.alias }
}

function algorithmUri(family, algorithm = 'sha1') {
  if (algorithm.includes(':')) return algorithm
  const name = algorithm.startsWith(family) ? algorithm : `${family}-${algorithm}`
  return name.endsWith('sha1')
    ? `http://www.w3.org/2000/09/xmldsig#${name}`
    : `http://www.w3.org/2001/04/xmldsig-more#${name}`
}
