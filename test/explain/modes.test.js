// Monitor mode and schema validation: `explain` must come to what the running port has recorded.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import {
  cleanUp,
  ECHO_WSDL,
  envelope,
  pair,
  payload,
  runGateway,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { signed, swap } from '../support/signer.js'
import { explained } from './support.js'

const keys = testKeys()
const invalid = (name) => `<e:${name} xmlns:e="urn:soapgate:echo"><e:odd/></e:${name}>`
const gist = ({ verdict, code, reason, operation, subject }) => ({
  verdict,
  code,
  reason,
  operation,
  subject,
})

let gateway
let backend
let partner

beforeAll(async () => {
  ;[backend, partner] = [await stubServer(), await stubServer()]
  const shared = { wsdl: ECHO_WSDL, policies: ['DSig'] }
  const ports = Object.fromEntries(
    ['enforce', 'monitor'].flatMap((mode) => {
      const own = { ...shared, mode, path: `/${mode}`, validate: 'both' }
      return [
        [mode, { ...own, backend: backend.url, key: 'service' }],
        [`out-${mode}`, { ...own, partner: partner.url, key: 'client', peer: keys.service.certFile }],
      ]
    }),
  )
  gateway = await runGateway(writeConfig({ ports }))
})
afterAll(cleanUp)

describe.each(['enforce', 'monitor'])('with mode %s', (mode) => {
  const turnedDown = mode === 'monitor' ? 'would-refuse' : 'refused'

  test.each([
    ['is good', () => signed({ body: payload(mode) }), 'accepted', null],
    ['is not signed', () => envelope(), turnedDown, 'POLICY_UNMET'],
    ['was changed', () => swap(signed(), 'hello', 'bye'), turnedDown, 'SIGNATURE'],
    ['has no operation', () => signed({ body: payload(mode, 'nope') }), turnedDown, 'UNKNOWN_OPERATION'],
    [
      'breaks its schema',
      () => signed({ body: `${invalid('echo')}${' '.repeat(mode === 'monitor')}` }),
      turnedDown,
      'SCHEMA',
    ],
    ['is not XML', () => '<broken', 'refused', 'MALFORMED'],
  ])('a request that %s', async (_, make, verdict, code) => {
    const message = make()
    const { record, fault } = await gateway.call(mode, message)
    expect(record).toMatchObject({ verdict, code })
    const before = backend.calls.length
    const explanation = await explained(gateway, message, { port: mode })
    expect(gist(explanation)).toEqual(gist(record))
    expect(explanation.fault?.reason).toBe(fault?.reason.replace(/ \(audit id .*/, ''))
    expect(/monitor mode/.test(explanation.hints.join())).toBe(mode === 'monitor' && code !== null)
    expect(backend.calls).toHaveLength(before)
  })

  const from = (body) => signed({ key: keys.service, body: `${body}${' '.repeat(mode === 'monitor')}` })
  test.each([
    ['is good', () => from(payload('x', 'echoResponse')), 'accepted', null],
    ['is not signed', () => envelope(payload('x', 'echoResponse')), turnedDown, 'POLICY_UNMET'],
    ['breaks its schema', () => from(invalid('echoResponse')), turnedDown, 'SCHEMA_REPLY'],
  ])("a partner's reply that %s", async (_, make, verdict, code) => {
    const [port, body] = [`out-${mode}`, make()]
    partner.respond = () => ({ body })
    const { record } = await gateway.call(port)
    expect(record).toMatchObject({ verdict, code })
    for (const request of [undefined, Buffer.from(partner.calls.at(-1).body)])
      expect(gist(await explained(gateway, body, { port, request }))).toEqual(gist(record))
  })
})

test('an empty file is no reply, unless the call is one-way', async () => {
  const port = 'out-enforce'
  expect(await explained(gateway, '', { port })).toMatchObject({ verdict: 'refused', code: 'MALFORMED' })
  expect(await explained(gateway, '', { port, operation: 'notify' })).toMatchObject({ verdict: 'accepted' })
})

test('an encrypted reply shows its operation, and so its schema, once it is decrypted', async () => {
  const { client, wire, backend } = await pair(
    { policies: ['DSig', 'Encrypt'] },
    { client: { validate: 'replies' } },
  )
  const explain = () => explained(client, wire.calls.at(-1).answer.body, { port: 'client' })
  backend.respond = () => ({ body: envelope(invalid('echoResponse')) })
  const { record } = await client.call('client')
  expect(record.code).toBe('SCHEMA_REPLY')
  expect(gist(await explain())).toEqual(gist(record))

  backend.respond = () => ({ body: envelope(payload('x', 'nobodysResponse')) })
  expect((await client.call('client')).record.code).toBe('BAD_REPLY')
  expect(await explain()).toMatchObject({
    verdict: 'refused',
    code: 'BAD_REPLY',
    reason: expect.stringMatching(/nobodysResponse>, and the reply of echo is/),
  })
})
