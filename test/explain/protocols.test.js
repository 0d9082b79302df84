import { afterEach, describe, expect, test } from 'vitest'
import { loadSecrets } from '../../src/gateway/secrets.ts'
import { openStore } from '../../src/store/index.ts'
import { asymmetric, policy, SIGNED, symmetric, wss11 } from '../interop/stacks/policies.js'
import { cleanUp, envelope, pair, payload, servicePort, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { signed, swap } from '../support/signer.js'
import { explained } from './support.js'

afterEach(cleanUp)

const CONVERSING = { policies: ['DSig', 'Encrypt', 'SecureConversation'] }
const ACCEPTED = { verdict: 'accepted', code: null }
const doubting = (doubt) => ({ verdict: 'refused', doubt: expect.stringMatching(doubt) })

/** Makes a call through a client port and a service port, and returns what crossed the wire. */
async function recorded(settings, options) {
  const both = await pair(settings, options)
  expect((await both.client.call('client')).status).toBe(200)
  const exchanges = both.wire.calls.map(({ body, answer }) => ({
    request: Buffer.from(body),
    reply: answer.body,
  }))
  return { ...both, exchanges, last: exchanges.at(-1) }
}

describe('a request', () => {
  test('leaves no trace, so the gateway still takes it once', async () => {
    const gateway = await servicePort({ policies: ['DSig'], persistence: 'sqlite' })
    const message = signed()
    expect(await explained(gateway, message)).toMatchObject(ACCEPTED)
    expect(await gateway.records()).toEqual([])
    expect(gateway.backend.calls).toEqual([])
    expect((await gateway.call('service', message)).record.verdict).toBe('accepted')
    const again = await explained(gateway, message)
    expect(again).toMatchObject(ACCEPTED)
    expect(again.notJudged.join()).toMatch(/replay/)
  })

  test('in a conversation is read with the stored key, and its handshake issues nothing', async () => {
    const { service, exchanges, last } = await recorded({ ...CONVERSING, persistence: 'sqlite' })
    expect(await explained(service, exchanges[0].request)).toMatchObject({
      ...ACCEPTED,
      operation: 'wst:Issue',
    })
    expect(await explained(service, last.request)).toMatchObject({
      ...ACCEPTED,
      operation: 'echo',
      subject: 'CN=client,O=soapgate tests',
    })
    const { dataDirectory: directory, secretsDirectory } = service.config
    const store = await openStore('sqlite', { directory, secret: loadSecrets(secretsDirectory).store })
    expect(await store.count('context:service')).toBe(1)
    await store.close()
  })

  test('in a conversation that only the running gateway knows cannot be judged', async () => {
    const { service, last } = await recorded({ ...CONVERSING, persistence: 'memory' })
    expect(await explained(service, last.request)).toMatchObject(doubting(/memory of the running gateway/))
  })

  test.each(['sqlite', 'memory'])('in a sequence in %s is judged and not delivered', async (persistence) => {
    const { service, client, backend, exchanges } = await recorded({
      policies: ['DSig', 'ReliableMsg'],
      persistence,
    })
    const [creation, call] = exchanges
    expect(await explained(service, creation.request)).toMatchObject({
      ...ACCEPTED,
      operation: 'wsrm:CreateSequence',
    })
    expect(await explained(service, call.request)).toMatchObject({ ...ACCEPTED, operation: 'echo' })
    expect(await explained(client, creation.reply, { port: 'client' })).toMatchObject(ACCEPTED)
    expect(backend.calls).toHaveLength(1)
  })

  test('in a transaction is not registered, and its coordinator must be under callbacks', async () => {
    const coordinator = await stubServer()
    const gateway = await servicePort({
      policies: ['ATMandatory'],
      callbacks: [`${coordinator.url}/tx`],
      transactions: coordinator.url,
    })
    const inTransaction = (path) =>
      envelope(payload(), {
        headers: `<c:CoordinationContext xmlns:c="http://docs.oasis-open.org/ws-tx/wscoor/2006/06" xmlns:a="http://www.w3.org/2005/08/addressing">
          <c:Identifier>urn:one</c:Identifier>
          <c:CoordinationType>http://docs.oasis-open.org/ws-tx/wsat/2006/06</c:CoordinationType>
          <c:RegistrationService><a:Address>${coordinator.url}${path}</a:Address></c:RegistrationService>
        </c:CoordinationContext>`,
      })
    expect(await explained(gateway, inTransaction('/tx'))).toMatchObject(ACCEPTED)
    expect(await explained(gateway, inTransaction('/else'))).toMatchObject({
      code: 'TRANSACTION_REGISTRATION',
    })
    expect([...coordinator.calls, ...gateway.backend.calls]).toEqual([])
  })

  test('that begins a transaction calls nobody', async () => {
    const resource = await stubServer()
    const gateway = await servicePort({
      transactions: resource.url,
      operations: { echo: { transaction: 'begin' } },
    })
    expect(await explained(gateway, envelope())).toMatchObject(ACCEPTED)
    const prepare = envelope('<Prepare xmlns="http://docs.oasis-open.org/ws-tx/wsat/2006/06"/>')
    expect(await explained(gateway, prepare)).toMatchObject(doubting(/coordination address/))
    expect([...resource.calls, ...gateway.backend.calls]).toEqual([])
  })
})

describe('a reply', () => {
  const atClient = (client, reply, options) => explained(client, reply, { port: 'client', ...options })

  test('is decrypted and verified, and must answer its request', async () => {
    const { client, wire, last } = await recorded(
      { policies: ['DSig', 'Encrypt', './addressed.xml'] },
      {
        files: {
          'addressed.xml': policy('<a:UsingAddressing xmlns:a="http://www.w3.org/2006/05/addressing/wsdl"/>'),
        },
      },
    )
    expect(await atClient(client, last.reply, { request: last.request })).toMatchObject({
      ...ACCEPTED,
      message: 'reply',
      operation: 'echo',
      subject: 'CN=service,O=soapgate tests',
    })
    await client.call('client')
    const request = Buffer.from(wire.calls.at(-1).body)
    expect((await atClient(client, last.reply, { request })).reason).toMatch(/the reply relates to/)
    const both = `POST /echo HTTP/1.1\r\n\r\n${request}\r\nHTTP/1.1 200 OK\r\n\r\n${last.reply}`
    expect((await atClient(client, both)).reason).toMatch(/the reply relates to/)
  })

  test.each([
    ['is reformatted', (xml) => swap(xml, '<e:text', '\n  <e:text'), /pretty-printed/],
    [
      'is from somebody else',
      () => signed({ body: payload('x', 'echoResponse') }),
      /first certificate in peer is "CN=service/,
    ],
    [
      "is another operation's",
      () => signed({ key: testKeys().service, body: payload('x', 'otherResponse') }),
      /the reply of echo is/,
    ],
  ])('that %s is refused as the client port refuses it', async (_, change, cause) => {
    const { client, wire } = await pair({ policies: ['DSig'] })
    wire.reply = change
    const { record } = await client.call('client')
    const { body, answer } = wire.calls[0]
    expect(record.reason).toMatch(cause)
    expect(await atClient(client, answer.body, { request: Buffer.from(body) })).toMatchObject({
      verdict: 'refused',
      code: record.code,
      reason: record.reason,
    })
  })

  test('that is an unprotected fault passes, and is quoted', async () => {
    const { client, wire } = await pair({ policies: ['DSig'] }, { service: { allow: ['role:buyer'] } })
    await client.call('client')
    const explanation = await atClient(client, `HTTP/1.1 500 Error\r\n\r\n${wire.calls[0].answer.body}`)
    expect(explanation).toMatchObject(ACCEPTED)
    expect(explanation.hints.join()).toMatch(/unverified. It says: The caller may not/)
  })

  test('that confirms signatures needs its request', async () => {
    const files = { 'own.xml': policy(asymmetric(), SIGNED, wss11('RequireSignatureConfirmation')) }
    const { client, last } = await recorded({ policies: ['./own.xml'] }, { files })
    expect(await atClient(client, last.reply)).toMatchObject(doubting(/--request/))
    expect(await atClient(client, last.reply, { request: last.request })).toMatchObject(ACCEPTED)
  })

  test("under its request's key can be judged only where that key can be read", async () => {
    const files = { 'own.xml': policy(symmetric(), SIGNED, wss11()) }
    const { client, service, last } = await recorded({ policies: ['./own.xml'] }, { files })
    const { request, reply } = last
    expect(await atClient(client, reply, { request })).toMatchObject(doubting(/only the partner can read/))
    expect(await explained(service, reply, { reply: true })).toMatchObject(doubting(/--request/))
    expect(await explained(service, reply, { request })).toMatchObject(ACCEPTED)
  })

  test('in a conversation is read with the stored key, and so is the handshake', async () => {
    const { client, exchanges } = await recorded({ ...CONVERSING, persistence: 'sqlite' })
    for (const { reply, request } of exchanges)
      expect(await atClient(client, reply, { request })).toMatchObject(ACCEPTED)
    expect(exchanges).toHaveLength(2)
  })

  test("of a service port is judged as its caller would, as far as the config's keys go", async () => {
    const signing = await recorded({ policies: ['DSig'] })
    expect(await explained(signing.service, signing.last.reply, { reply: true })).toMatchObject(ACCEPTED)
    const sealing = await recorded({ policies: ['DSig', 'Encrypt'] })
    expect(await explained(sealing.service, sealing.last.reply, { reply: true })).toMatchObject(
      doubting(/encrypted for the caller/),
    )
  })

  test('that hides its operation needs its name, where policies differ', async () => {
    const { client, last } = await recorded({
      policies: ['DSig'],
      operations: { echo: { policies: ['Encrypt'] } },
    })
    await expect(atClient(client, last.reply)).rejects.toThrow(/--operation with one of: echo, other/)
    await expect(atClient(client, last.reply, { operation: 'x' })).rejects.toThrow(/no operation "x"/)
    expect(await atClient(client, last.reply, { operation: 'echo' })).toMatchObject(ACCEPTED)
  })
})
