import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { inspect } from 'node:util'
import pg from 'pg'
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { reserveAddress } from '../../../src/gateway/reserve.ts'
import { openStore } from '../../../src/store/index.ts'
import { failure, put, storeContract } from '../../store/contract.js'
import { startPostgres } from './server.js'

let server
beforeAll(async () => {
  server = await startPostgres()
})
afterAll(() => server?.close())

storeContract('postgres', async () => ({ postgresUrl: await server.newDatabase() }))

/** A link to the server that can swallow traffic, as a dead network does. */
async function startLink(url) {
  const target = new URL(url)
  const sockets = []
  const link = { silent: false }
  const listener = createServer((near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1')
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.push(from)
      from.on('data', (data) => link.silent || to.write(data))
      from.on('error', () => to.destroy()).on('close', () => to.destroy())
    }
  }).listen(0, '127.0.0.1')
  await once(listener, 'listening')
  onTestFinished(() => {
    listener.close()
    for (const socket of sockets) socket.destroy()
  })
  target.port = listener.address().port
  link.url = target.href
  return link
}

describe('the PostgreSQL database', () => {
  const secret = randomBytes(32)
  let url
  beforeEach(async () => {
    url = await server.newDatabase()
  })

  async function open(postgresUrl = url, more = {}) {
    const store = await openStore('postgres', { postgresUrl, secret, ...more })
    onTestFinished(() => store.close())
    return store
  }

  async function sql(text) {
    const client = new pg.Client(url)
    await client.connect()
    return (await client.query(text).finally(() => client.end())).rows
  }

  async function expectEveryCallToFail(store) {
    const results = await Promise.allSettled([
      ...Array.from({ length: 20 }, (_, n) => store.claim([`down${n}`], Infinity)),
      store.write([put('x', ''), put('y', '')]),
      store.get('s', 'k'),
      store.list('s'),
      store.count('s'),
      store.sweep(),
      store.ping(),
    ])
    for (const { reason } of results) expect(reason).toEqual(failure('unavailable'))
  }

  test('gets its schema from gateways that start together', async () => {
    const stores = await Promise.all(Array.from({ length: 6 }, () => open()))
    const claims = await Promise.all(stores.map((store) => store.claim(['a'], Infinity)))
    expect(claims.filter(Boolean)).toHaveLength(1)
  })

  test('holds no value in the clear', async () => {
    await (await open()).write([put('k', 'conversation secret')])
    const [{ value }] = await sql('SELECT value FROM soapgate_entries')
    expect(value.includes('conversation secret')).toBe(false)
  })

  test('is refused if a newer release wrote it', async () => {
    await open()
    await sql("UPDATE soapgate_meta SET value = '99' WHERE name = 'version'")
    await expect(open()).rejects.toEqual(failure('format', /schema version 99/))
  })

  test("counts other gateways' claims towards the bound after a sweep", async () => {
    const [one, two] = [await open(url, { maxClaims: 2 }), await open()]
    await two.claim(['a', 'b'], Infinity)
    await one.sweep()
    await expect(one.claim(['c'], Infinity)).rejects.toEqual(failure('full'))
  })

  test('is an error at open when it cannot be used, with no password in it', async () => {
    const [live, closed] = [new URL(url).host, await reserveAddress()]
    const cases = [
      [`postgres://joe:hunter2@${closed}/db`, /127\.0\.0\.1:\d+\/db.*ECONNREFUSED/],
      [`postgres://joe@${closed}/db?password=hunter2`, /ECONNREFUSED/],
      [`postgres://soapgate:hunter2@${live}/postgres`, /authentication failed/],
      [`postgres://127.0.0.1:1/hunter2@${closed}/db`, /percent-encoded/],
      ['postgres://joe:hunter2@127.0.0.1:port/db', /must look like/],
      ['host=127.0.0.1 password=hunter2', /must look like/],
      ['', /needs a URL/],
    ]
    for (const [bad, message] of cases) {
      const error = await open(bad).catch((thrown) => thrown)
      expect(error).toEqual(failure('unavailable', message))
      expect(inspect(error, { depth: 9 })).not.toContain('hunter2')
    }
  })

  test('fails calls during an outage, and serves again with nothing lost', async () => {
    const store = await open()
    const writeBoth = () => store.write([put('left', ''), put('right', '')])
    await Promise.all([store.claim(['a'], Infinity), store.write([put('k', 'kept')]), writeBoth()])
    const interrupted = (async () => {
      for (;;) await writeBoth()
    })().catch((error) => error)
    await server.stop()
    try {
      expect(await interrupted).toEqual(failure('unavailable'))
      await expectEveryCallToFail(store)
    } finally {
      await server.start()
    }
    expect(await store.claim(['a'], Infinity)).toBe(false)
    expect(String((await store.get('s', 'k')).value)).toBe('kept')
    expect((await store.get('s', 'left')).version).toBe((await store.get('s', 'right')).version)
  })

  test('fails calls while the network is silent, and serves again afterwards', async () => {
    const link = await startLink(url)
    const store = await open(link.url)
    await Promise.all([store.ping(), store.ping(), store.ping()])
    link.silent = true
    await Promise.all([
      expectEveryCallToFail(store),
      expect(open(link.url)).rejects.toEqual(failure('unavailable')),
    ])
    link.silent = false
    expect(await store.claim(['a'], Infinity)).toBe(true)
    link.silent = true
    await store.close()
  })
})
