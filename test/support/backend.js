import { once } from 'node:events'
import { createServer } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { buffer } from 'node:stream/consumers'
import { Envelope } from '../../src/soap/envelope.ts'
import { faultEnvelope } from '../../src/soap/fault.ts'
import { contentTypeOf } from '../../src/soap/http.ts'
import { vocabulary } from '../../src/xml/index.ts'

export const ECHO_NS = 'urn:soapgate:echo'
const e = vocabulary(ECHO_NS, 'e')

/** Answers as echo.wsdl says: the request's children, a declared fault for the text `reject`, or nothing. */
export function echo({ body }) {
  const { version, payload } = Envelope.parse(body)
  if (payload.local === 'notify') return { status: 202 }
  const rejected = payload.firstElement()?.text() === 'reject'
  const reply = rejected
    ? faultEnvelope(version, {
        code: 'Receiver',
        reason: 'rejected',
        detail: e('rejected', {}, e('why', {}, 'asked to')),
      })
    : Envelope.create(
        version,
        e(
          `${payload.local}Response`,
          {},
          payload.elements().map((child) => child.clone()),
        ),
      )
  return {
    status: rejected ? 500 : 200,
    headers: { 'content-type': contentTypeOf(version) },
    body: reply.toBytes(),
  }
}

/**
 * An HTTP server on loopback that records `calls`. Set `respond` to change its answers: it gets
 * `{ url, headers, body, bytes }` and returns `{ status, headers, body }`. `tls` is passed to node:https.
 */
export async function startServer(respond = echo, tls = undefined) {
  const handle = async (request, response) => {
    const bytes = await buffer(request)
    const call = {
      url: request.url,
      headers: request.headers,
      body: bytes.toString(),
      bytes,
      socket: request.socket,
    }
    stub.calls.push(call)
    const answer = await stub.respond(call)
    call.answer = answer
    response
      .writeHead(answer.status ?? 200, answer.headers ?? { 'content-type': 'text/xml; charset=utf-8' })
      .end(answer.body)
  }
  const server = tls ? createTlsServer(tls, handle) : createServer(handle)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const stub = {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`,
    calls: [],
    respond,
    close: () => server.close().closeAllConnections(),
  }
  return stub
}
