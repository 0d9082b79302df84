import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { ECHO_NS } from '../support/backend.js'
import { cleanUp, envelope, payload, servicePort, stubServer } from '../support/gateway.js'
import { accepted, edit, openSocket, protector, refused } from './support.js'

const MIB = 2 ** 20
const notify = (content) => envelope(`<e:notify xmlns:e="${ECHO_NS}">${content}</e:notify>`)
const ofSize = (bytes) => notify('x'.repeat(bytes - notify('').length))
// The Envelope, the Body and the payload are the first three levels, and the first three elements.
const ofDepth = (depth) => notify('<a>'.repeat(depth - 3) + '</a>'.repeat(depth - 3))
const withElements = (count) => notify('<a/>'.repeat(count - 3))
const withAttributes = (count) =>
  notify(`<a ${Array.from({ length: count }, (_, at) => `a${at}=""`).join(' ')}/>`)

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
