import { createCipheriv, createHash } from 'node:crypto'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { ECHO_NS } from '../support/backend.js'
import { cleanUp, envelope, pair, payload, post, servicePort, stubServer } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { ciphertext, DS, signed, unsigned, XENC } from '../support/signer.js'
import { accepted, edit, openSocket, protector, refused } from './support.js'

const MIB = 2 ** 20
const notify = (content) => envelope(`<e:notify xmlns:e="${ECHO_NS}">${content}</e:notify>`)
const ofSize = (bytes) => notify('x'.repeat(bytes - notify('').length))
// The Envelope, the Body and the payload are the first three levels, and the first three elements.
const ofDepth = (depth) => notify('<a>'.repeat(depth - 3) + '</a>'.repeat(depth - 3))
const withElements = (count) => notify('<a/>'.repeat(count - 3))
const withAttributes = (count) =>
  notify(`<a ${Array.from({ length: count }, (_, at) => `a${at}=""`).join(' ')}/>`)
const withName = (length) => notify(`<${'a'.repeat(length)}/>`)
// The Envelope and the payload declare one each.
const withNamespaces = (count) => {
  const declarations = Array.from({ length: count - 2 }, (_, at) => `xmlns:p${at}="urn:p"`)
  const [outer, middle, inner] = [0, 200, 400].map((from) => declarations.slice(from, from + 200).join(' '))
  return notify(`<a ${outer}><a ${middle}><a ${inner}/></a></a>`)
}

afterAll(cleanUp)

describe('by default', () => {
  let gateway
  beforeAll(async () => {
    gateway = await servicePort({})
  })

  test.each([
    ['32 MiB', ofSize, 32 * MIB, 'TOO_LARGE'],
    ['depth 100', ofDepth, 100, 'LIMIT'],
    ['256 attributes', withAttributes, 256, 'LIMIT'],
    ['1,024 characters in a name', withName, 1024, 'LIMIT'],
    ['512 namespaces', withNamespaces, 512, 'LIMIT'],
  ])('takes %s and no more', async (_, make, limit, code) => {
    await refused(gateway, make(limit + 1), { code, reason: new RegExp(limit) })
    await accepted(gateway, make(limit))
  })

  test.each([
    ['a cut message', envelope().slice(0, -5)],
    ['crossed tags', notify('<a><b></a></b>')],
    ['an unbound prefix', notify('<x:a/>')],
    ['a repeated attribute', notify('<a b="1" b="2"/>')],
    ['an undefined entity', notify('&nbsp;')],
    ['a control character', notify('\u001b')],
    ['two roots', envelope() + envelope()],
  ])('refuses %s, and stays up', async (_, message) => {
    await refused(gateway, message, { code: 'MALFORMED', reason: /line 1/ })
    await accepted(gateway, envelope())
  })

  test('takes no more than 64 KiB in a request for metadata', async () => {
    const { status, fault } = await post(`${gateway.url('service')}/mex`, ofSize(65_537))
    expect([status, fault.reason]).toEqual([500, expect.stringMatching(/limit of 65536 bytes/)])
  })

  test('refuses any DTD, and fetches nothing for it', async () => {
    const bystander = await stubServer()
    for (const dtd of [
      '',
      '[<!ENTITY a "b">]',
      `SYSTEM "${bystander.url}/a.dtd"`,
      `[<!ENTITY a SYSTEM "${bystander.url}/a">]`,
    ]) {
      await refused(gateway, `<!DOCTYPE s:Envelope ${dtd}>${envelope(payload('&a;'))}`, {
        code: 'DOCTYPE',
        reason: /DTD|DOCTYPE/,
      })
    }
    expect(bystander.calls).toEqual([])
  })
})

describe('as configured, key by key over the defaults', () => {
  let gateway
  beforeAll(async () => {
    const config = { defaults: { limits: { size: '1MiB', depth: 10, elements: 20 } } }
    gateway = await servicePort({ limits: { size: '4KiB', attributes: 5 } }, { config })
  })

  test.each([
    ['depth', ofDepth, 10],
    ['elements', withElements, 20],
    ['attributes', withAttributes, 5],
  ])('bounds %s', async (_, make, limit) => {
    await refused(gateway, make(limit + 1), { code: 'LIMIT', reason: new RegExp(`\\b${limit}\\b`) })
    await accepted(gateway, make(limit))
  })

  test.each([
    ['with a length', (text) => text, {}],
    ['in chunks', (text) => Readable.from(text.match(/.{1,500}/g)), {}],
    ['in gzip', gzipSync, { 'content-encoding': 'gzip' }],
  ])('bounds the size of a message %s', async (_, pack, headers) => {
    for (const size of [4097, MIB]) {
      const { status } = await refused(gateway, pack(ofSize(size)), {
        code: 'TOO_LARGE',
        reason: /4096 bytes/,
        headers,
      })
      expect(status).toBe(413)
    }
    await accepted(gateway, pack(ofSize(4096)), headers)
  })

  test('refuses by the stated length, before the body has come', async () => {
    const connection = await openSocket(gateway.urls.public)
    connection.socket.write(
      'POST /echo HTTP/1.1\r\nHost: gateway\r\nExpect: 100-continue\r\nContent-Length: 5000\r\n\r\n',
    )
    await vi.waitFor(() => expect(connection.received).toMatch(/HTTP\/1.1 413.*too large/s), 10_000)
    connection.socket.destroy()
    expect((await gateway.records()).at(-1).code).toBe('TOO_LARGE')
  })
})

test('bounds references, tokens and signatures', async () => {
  const sign = await protector({ policies: ['DSig'] })
  const gateway = await servicePort({
    policies: ['DSig'],
    limits: { references: 2, tokens: 4, signatures: 1 },
  })
  for (const [whole, copies, reason] of [
    [/<ds:Reference .*?<\/ds:Reference>/s, 1, /2 references/],
    [/<wsse:BinarySecurityToken .*?<\/wsse:BinarySecurityToken>/s, 2, /more than 4/],
    [/<ds:Signature[ >].*?<\/ds:Signature>/s, 1, /1 signatures/],
  ]) {
    const repeat = (found) => found + found.replace(/ (\w+:)?Id="[^"]*"/g, '').repeat(copies)
    await refused(gateway, edit(await sign(), whole, repeat), { code: 'LIMIT', reason })
  }
  await accepted(gateway, await sign())
})

test('bounds encrypted parts and encrypted keys', async () => {
  const gateway = await servicePort({
    policies: ['DSig', 'Encrypt'],
    limits: { references: 2, signatures: 1 },
  })
  for (const [count, reason, fault] of [
    [3, /more than 2 encrypted parts/, 'Sender'],
    [2, /more than 1 encrypted keys/, 'FailedCheck'],
  ]) {
    const parts = Array.from({ length: count }, () => ciphertext(payload()))
    const [body, tokens] = ['data', 'header'].map((name) => parts.map((one) => one[name]).join(''))
    await refused(gateway, unsigned({ body, tokens }), { code: 'LIMIT', reason, fault })
  }
})

test('bounds a chain of certificates, and a list of inclusive prefixes', async () => {
  const gateway = await servicePort({ policies: ['DSig'] })
  const chain = Array(10).fill(testKeys().ca)
  await refused(gateway, signed({ reference: 'path', chain }), { code: 'LIMIT', reason: /10 certificates/ })
  const prefixes = (length) => Array.from({ length }, (_, at) => `p${at}`)
  await refused(gateway, signed({ prefixes: prefixes(257) }), { code: 'LIMIT', reason: /256 prefixes/ })
  await accepted(gateway, signed({ prefixes: prefixes(256) }))
})

test('bounds the UsernameTokens that keys are taken from', async () => {
  const policies = ['DSig', 'Encrypt', 'UsernameToken']
  const gateway = await servicePort({ policies, algorithmSuite: 'Basic128Sha256' })
  const zeros = Buffer.alloc(16)
  let key = Buffer.concat([Buffer.from('secret'), zeros])
  for (let round = 0; round < 1000; round++) key = createHash('sha1').update(key).digest()
  const cipher = createCipheriv('aes-128-cbc', key.subarray(0, 16), zeros)
  const value = Buffer.concat([zeros, cipher.update('<a/>'), cipher.final()]).toString('base64')
  const salt = `<Salt xmlns="http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd">${zeros.toString('base64')}</Salt>`
  const five = (make) => [...'abcde'].map(make).join('')
  const tokens = five(
    (id) =>
      `<wsse:UsernameToken wsu:Id="${id}"><wsse:Username>joe</wsse:Username>${salt}</wsse:UsernameToken>`,
  )
  const body = five(
    (id) =>
      `<EncryptedData xmlns="${XENC}"><EncryptionMethod Algorithm="${XENC}aes128-cbc"/><KeyInfo xmlns="${DS}"><wsse:SecurityTokenReference><wsse:Reference URI="#${id}"/></wsse:SecurityTokenReference></KeyInfo><CipherData><CipherValue>${value}</CipherValue></CipherData></EncryptedData>`,
  )
  const expected = { code: 'LIMIT', reason: /more than 4 UsernameTokens/, fault: 'FailedCheck' }
  await refused(gateway, unsigned({ tokens, body }), expected)
})

test('bounds the conversations that a message names', async () => {
  const { client, service, wire, backend } = await pair(
    { policies: ['DSig', 'SecureConversation'] },
    { service: { limits: { signatures: 1 } } },
  )
  expect((await client.call('client')).status).toBe(200)
  const another = (token) => token + token.replace(/ wsu:Id="[^"]*"/, '').replace(/Identifier>[^<]+/, '$&x')
  wire.request = (text) => edit(text, /<(\w+:SecurityContextToken)\b.*?<\/\1>/, another)
  await client.call('client')
  expect((await service.records()).at(-1)).toMatchObject({
    code: 'LIMIT',
    reason: 'too many contexts are named',
  })
  expect(backend.calls).toHaveLength(1)
})
