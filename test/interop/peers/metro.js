// Metro (WSIT) as a client and as a service, with the interface of cxf.js.
// Policy comes only from the WSDL. SOAPGATE_PEER_LOG=1 shows Metro's log and every message on stderr.
import { pathToFileURL } from 'node:url'
import { startJvm } from './jvm.js'

/**
 * @typedef {{ p12File: string, alias: string }} Key  Its password is `changeit`.
 *
 * @typedef {object} Settings
 * @property {string | URL} wsdl  A URL or a file: one document with one port.
 * @property {string} [address]  Client: where to call, in place of the WSDL's address.
 * @property {number} [port]  Service: the TCP port; by default a free one.
 * @property {Key} [key]  Signs and decrypts.
 * @property {string[]} [trust]  PEM files. Metro wants the CA of any certificate that is not self-signed.
 * @property {string} [peerCertFile]  Found when a message only refers to it. A client encrypts to it.
 * @property {string} [username]
 * @property {string} [password]
 * @property {Record<string, string>} [users]  Service: passwords for UsernameToken.
 * @property {true | { key?: Key, trust?: string[], requireClientCert?: boolean } | Key & { clientAuth?: boolean }} [tls]
 *   `trust` defaults to the one above, and so does a service's `key`.
 * @property {number} [conversationLifetimeMs]  A service grants it; a client asks for it.
 * @property {{ retryAfterMs?: number, closeTimeoutMs?: number, ordered?: boolean }} [reliable]  What a
 *   WS-ReliableMessaging policy leaves open. `ordered` is for 2005/02, whose policy cannot say so.
 */

// Two services from one WSDL would claim the same JMX name.
const NO_MONITORING = '-Dcom.sun.xml.ws.monitoring.endpoint=false'
// The JDK's server writes headers and body apart, which otherwise holds each reply for 40 ms.
const NO_DELAY = '-Dsun.net.httpserver.nodelay=true'
const WIRE_LOG = [
  '-Dcom.sun.xml.ws.transport.http.client.HttpTransportPipe.dump=true',
  '-Dcom.sun.xml.ws.transport.http.HttpAdapter.dump=true',
  '-Dcom.sun.xml.ws.transport.http.HttpAdapter.dumpTreshold=1000000',
]

export async function startMetro() {
  const { request, stop } = await startJvm({
    name: 'metro',
    mainClass: 'soapgate.metro.Main',
    jvmArgs: [NO_MONITORING, NO_DELAY, ...(process.env.SOAPGATE_PEER_LOG === '1' ? WIRE_LOG : [])],
  })
  return {
    /** @param {Settings} settings */
    async client(settings) {
      const handle = await request('client', forJvm(settings, tlsOf(settings)))
      return {
        /**
         * Resolves to `{ body }` (null for a one-way call), `{ fault: { code, subcode, reason, detail } }`,
         * or `{ error }` if Metro failed or refused the reply, as it does an unsecured fault.
         * A one-way call resolves to `{ body: null }` even if the service refused it.
         * With `renew`, Metro renews its conversation token first.
         */
        async call(operation, body, { renew = false } = {}) {
          if (renew) await request('expire')
          return request('call', { handle, operation, body })
        },
        /** Ends the sequence and the conversation, if any. Resolves to `{ cancelled }` or `{ error }`. */
        close: () => request('close', { handle }),
      }
    },
    /** @param {Settings} settings */
    async serve(settings) {
      const tls = settings.tls ? tlsOf(settings, settings.key) : undefined
      const { handle, url } = await request('serve', forJvm(settings, tls))
      return {
        url,
        /** What reached the application: `{ operation, body, principal }`. */
        calls: () => request('calls', { handle }),
        stop: () => request('stop', { handle }),
      }
    },
    /** Resolves to the texts `{ wsdls, schemas }` that WS-MetadataExchange gives for a service's address. */
    metadata: (address) => request('metadata', { address }),
    stop,
  }
}

function forJvm({ wsdl, trust = [], users = {}, ...settings }, tls) {
  const reliable = settings.reliable && { retryAfterMs: 100, closeTimeoutMs: 300, ...settings.reliable }
  return { ...settings, wsdl: URL.canParse(wsdl) ? wsdl : pathToFileURL(wsdl), trust, users, tls, reliable }
}

function tlsOf({ tls, trust = [] }, defaultKey) {
  return { key: tls?.p12File ? tls : defaultKey, trust, requireClientCert: tls?.clientAuth, ...tls }
}
