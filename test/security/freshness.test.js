import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { cleanUp, keyEntry, runGateway, servicePort, stubServer, writeConfig } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addHeader, contentOf, encrypt, signed, swap } from '../support/signer.js'
import { accepts, portTo, refuses } from './verdicts.js'

const MINUTE = 60_000
/** A whole second, so that every spelling can name it. */
const NOW = Math.floor(Date.now() / 1000) * 1000

afterAll(cleanUp)

describe('a Timestamp', () => {
  let gateway
  beforeAll(async () => {
    gateway = await servicePort({ policies: ['DSig'], clockSkew: '1m' }, { now: () => NOW })
  })
  const dated = (created, expires) =>
    signed({ time: { created: NOW + created, expires: expires === null ? null : NOW + expires } })
  const clock = (offset) => new Date(NOW + offset * MINUTE).toISOString().slice(0, 19)

  test('may be ahead by the clock skew and no more', async () => {
    await accepts(gateway, dated(MINUTE, 5 * MINUTE))
    await refuses(gateway, dated(MINUTE + 1, 5 * MINUTE), 'EXPIRED', /in the future/)
  })

  test('may have expired within the clock skew and no earlier', async () => {
    await accepts(gateway, dated(-2 * MINUTE, -MINUTE + 1))
    await refuses(gateway, dated(-2 * MINUTE, -MINUTE), 'EXPIRED', /ran out/)
  })

  test.each([
    ['a distant Expires', 600 * MINUTE],
    ['no Expires', null],
  ])("with %s lasts only for the port's message lifetime", async (_, expires) => {
    await accepts(gateway, dated(-6 * MINUTE + 1, expires))
    await refuses(gateway, dated(-6 * MINUTE, expires), 'EXPIRED', /ran out/)
  })

  test('cannot expire before it was created', () =>
    refuses(gateway, dated(0, -1000), 'SECURITY_MALFORMED', /expires before/))

  test('cannot be renewed without signing again', () => {
    const old = dated(-60 * MINUTE, null)
    const renewed = swap(old, contentOf(old, 'wsu:Created'), `${clock(0)}Z`)
    return refuses(gateway, renewed, 'SIGNATURE', /digest of <wsu:Timestamp>/)
  })

  test.each([
    ['no fraction', `${clock(0)}Z`, 0],
    ['one fraction digit', `${clock(-1)}.5Z`, MINUTE - 500],
    ['seven fraction digits', `${clock(-1)}.2500000Z`, MINUTE - 250],
    ['twenty fraction digits', `${clock(0)}.${'0'.repeat(20)}Z`, 0],
    ['a zero offset', `${clock(0)}+00:00`, 0],
    ['an eastern offset', `${clock(330)}+05:30`, 0],
    ['a western offset', `${clock(-480)}.000-08:00`, 0],
    ['line breaks around it', `\n\t${clock(0)}Z\n  `, 0],
  ])('may be written with %s', async (_, created, ageMs) => {
    const { record } = await accepts(gateway, signed({ time: { created, expires: null } }))
    expect(record.assertions.find(({ name }) => name === 'IncludeTimestamp').evidence).toEqual({ ageMs })
  })

  test('is stale if only its offset makes it look fresh', () =>
    refuses(gateway, signed({ time: { created: `${clock(0)}+02:00` } }), 'EXPIRED', /ran out/))

  test.each([
    ['no zone', clock(0)],
    ['a day that does not exist', '2030-02-30T00:00:00Z'],
    ['an HTTP date', new Date(NOW).toUTCString()],
    ['nothing in it', ''],
  ])('is refused with %s', async (_, text) => {
    for (const time of [{ created: text }, { created: NOW, expires: text }])
      await refuses(gateway, signed({ time }), 'SECURITY_MALFORMED', /not a date and time/)
  })
})

describe('a replay', () => {
  const REPLAY = ['REPLAY', /is a replay/]
  let gateway
  beforeAll(async () => {
    gateway = await servicePort({ policies: ['DSig'] })
  })
  const inValue = (change) => (xml) => swap(xml, contentOf(xml, 'ds:SignatureValue'), change)

  test.each([
    ['as it was', (xml) => xml],
    [
      'with a declaration and a comment',
      (xml) => `<?xml version="1.0"?>${swap(xml, 'hello', 'hel<!-- -->lo')}`,
    ],
    ['with other quotes', (xml) => swap(xml, /"/g, "'")],
    ['with a character reference', (xml) => swap(xml, 'hello', '&#104;ello')],
    ['with a further header', (xml) => addHeader(xml, '<n:Note xmlns:n="urn:n"/>')],
    ['with another id for the certificate', (xml) => swap(xml, /certificate"/g, 'renamed"')],
    ['with line breaks in the SignatureValue', inValue((value) => value.replace(/.{64}/g, '$&\n'))],
    [
      'with other spare bits in the SignatureValue',
      inValue(
        (value) => `${value.slice(0, -3)}${String.fromCharCode(value.charCodeAt(value.length - 3) + 1)}==`,
      ),
    ],
    ['encrypted', (xml) => encrypt(xml)],
  ])('is refused %s', async (_, rewrite) => {
    const message = signed()
    await accepts(gateway, message)
    await refuses(gateway, rewrite(message), ...REPLAY)
  })

  test('is refused in UTF-16', async () => {
    const message = signed()
    const headers = { 'content-type': 'text/xml; charset=utf-16' }
    await accepts(gateway, message)
    await refuses(gateway, Buffer.from(`\ufeff${message}`, 'utf16le'), ...REPLAY, { headers })
  })

  test('is refused with a zero byte before the SignatureValue', async () => {
    const message = signed()
    const pad = (value) => Buffer.concat([Buffer.of(0), Buffer.from(value, 'base64')]).toString('base64')
    await accepts(gateway, message)
    await refuses(gateway, inValue(pad)(message), 'SIGNATURE', /SignatureValue is wrong/)
  })

  test('is not what a message becomes when an altered copy arrives first', async () => {
    const message = signed()
    await refuses(gateway, swap(message, 'hello', 'hullo'), 'SIGNATURE', /digest/)
    await accepts(gateway, message)
  })

  test.each(['memory', 'sqlite'])(
    'loses the race in %s: one of many copies is delivered',
    async (persistence) => {
      const port = await servicePort({ policies: ['DSig'], persistence })
      const message = signed()
      const answers = await Promise.all(Array.from({ length: 12 }, () => port.call('service', message)))
      expect(answers.map(({ record }) => record.code).filter((code) => code !== 'REPLAY')).toEqual([null])
      expect(port.backend.calls).toHaveLength(1)
    },
  )

  test.each([
    ['the same settings', {}],
    ['another store', { persistence: 'memory' }],
    ['the same key under another name', { key: 'alias' }],
    ['the same key behind a newer one', { key: ['tls', 'service'] }],
  ])('is refused at another port with %s', async (_, settings) => {
    const backend = await stubServer()
    const ports = { service: portTo(backend, 'first'), second: portTo(backend, 'second', settings) }
    const config = { ports, defaults: { policies: ['DSig'] }, keys: { alias: keyEntry(testKeys().service) } }
    const both = { ...(await runGateway(writeConfig(config))), backend }
    const message = signed()
    await accepts(both, message)
    await refuses(both, message, ...REPLAY, { port: 'second' })
    await accepts(both, signed(), { port: 'second' })
  })

  test('is refused for as long as any port would find it fresh', async () => {
    let now = NOW
    const backend = await stubServer()
    const ports = {
      service: portTo(backend, 'brief', { messageLifetime: '1m', clockSkew: '1m' }),
      patient: portTo(backend, 'patient', { messageLifetime: '60m' }),
    }
    const file = writeConfig({ ports, defaults: { policies: ['DSig'] } })
    const both = { ...(await runGateway(file, { now: () => now })), backend }
    const message = signed({ time: { created: NOW + MINUTE, expires: null } })
    await accepts(both, message)
    now = NOW + 66 * MINUTE - 1
    await refuses(both, message, ...REPLAY, { port: 'patient' })
    now += 1
    await refuses(both, message, 'EXPIRED', /ran out/, { port: 'patient' })
  })

  test('is refused after a restart', async () => {
    const first = await servicePort({ policies: ['DSig'] })
    const message = signed()
    await accepts(first, message)
    await first.close()
    const second = { ...(await runGateway(first.file)), backend: first.backend }
    await refuses(second, message, ...REPLAY)
    await accepts(second, signed())
  })
})
