import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { connect } from 'node:net'
import { expect } from 'vitest'
import { clientPort, ECHO_WSDL, envelope, stubServer } from '../support/gateway.js'

export const WSP = 'http://www.w3.org/ns/ws-policy'
const SP = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702'
export const echoWsdl = readFileSync(ECHO_WSDL, 'utf8')

export const policy = (content, attributes = '') =>
  `<wsp:Policy xmlns:wsp="${WSP}" xmlns:sp="${SP}" ${attributes}>${content}</wsp:Policy>`

/** Replaces text that must be there, so that a test cannot pass on an edit that did nothing. */
export function edit(text, from, to) {
  const edited = text.replace(from, to)
  expect(edited).not.toBe(text)
  return edited
}

/** echo.wsdl as three files, of which `main.wsdl` imports the others. */
export function splitWsdl() {
  const [schema] = /<xs:schema.*<\/xs:schema>/s.exec(echoWsdl)
  const [start] = /<wsdl:definitions[^>]*>/.exec(echoWsdl)
  const [concrete] = /<wsdl:binding.*<\/wsdl:service>/s.exec(echoWsdl)
  const link =
    '<xs:schema><xs:import namespace="urn:soapgate:echo" schemaLocation="../types/echo.xsd"/></xs:schema>'
  return {
    'main.wsdl': `${start}<wsdl:import namespace="urn:soapgate:echo" location="parts/abstract.wsdl"/>${concrete}</wsdl:definitions>`,
    'parts/abstract.wsdl': echoWsdl.replace(concrete, '').replace(schema, link),
    'types/echo.xsd': edit(
      schema,
      '<xs:schema',
      '$& xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:tns="urn:soapgate:echo"',
    ),
  }
}

/** A fault's subcode if it has one, else its code by the SOAP 1.2 name. */
export const codeOf = ({ fault }) => fault?.subcode?.local ?? fault?.code

/** Calls the port `service`, and asserts a refusal: its fault, its record, and a backend that heard nothing. */
export async function refused(gateway, body, { code, reason, fault = 'Sender', headers }) {
  const before = gateway.backend.calls.length
  const result = await gateway.call('service', body, { headers })
  expect(result.record).toMatchObject({
    verdict: 'refused',
    code,
    reason: expect.stringMatching(reason),
    outcome: 'not-forwarded',
    status: result.status,
  })
  expect(codeOf(result)).toBe(fault)
  expect(result.fault.reason).toContain(result.record.id)
  expect(gateway.backend.calls).toHaveLength(before)
  return result
}

/** Calls the port `service`, and asserts that the backend got the call once. That call is `forwarded`. */
export async function accepted(gateway, body, headers) {
  const before = gateway.backend.calls.length
  const result = await gateway.call('service', body, { headers })
  expect(result.record).toMatchObject({ verdict: 'accepted', code: null, status: result.status })
  expect(gateway.backend.calls).toHaveLength(before + 1)
  return { ...result, forwarded: gateway.backend.calls.at(-1) }
}

/** A function that protects a plain message as a client port with these settings does. */
export async function protector(settings, options) {
  const sink = await stubServer(() => ({ status: 202 }))
  const client = await clientPort(sink.url, settings, options)
  return async (body = envelope()) => {
    await client.call('client', body)
    return sink.calls.pop().body
  }
}

/** A bare connection to one of the test's own listeners. `received` is all that has come on it. */
export async function openSocket(url) {
  const { hostname, port } = new URL(url)
  const socket = connect(port, hostname)
  await once(socket, 'connect')
  const connection = { socket, received: '', closed: new Promise((resolve) => socket.on('close', resolve)) }
  socket.on('error', () => {})
  socket.on('data', (chunk) => {
    connection.received += chunk
  })
  return connection
}

export const rawPost = (body, more = '') =>
  `POST /echo HTTP/1.1\r\nHost: gateway\r\nContent-Type: text/xml\r\nContent-Length: ${body.length}\r\n${more}\r\n${body}`

/** Makes a stub hold its answers until the returned function is called. */
export function holdAnswers(stub) {
  const { respond } = stub
  let release
  const released = new Promise((resolve) => {
    release = resolve
  })
  stub.respond = (call) => released.then(() => respond(call))
  return release
}
