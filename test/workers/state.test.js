// What one worker has accepted, issued or stored holds at the other.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { readAudit } from '../../src/index.ts'
import { rowsIn } from '../console/support.js'
import { author, CONVERSATION, contextOf, expectEcho } from '../conversation/support.js'
import { browser, fieldsIn } from '../federation/browser.js'
import { holdAnswers } from '../gateway/support.js'
import { FULL, numbers } from '../reliability/link.js'
import {
  cleanUp,
  clientPort,
  ECHO_WSDL,
  envelope,
  payload,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { signed } from '../support/signer.js'
import { resource } from '../transactions/world.js'
import { SOON, serve, stopAll } from './support.js'

let [gateway, both, backend, shop, bank] = []

beforeAll(async () => {
  backend = await stubServer()
  shop = await resource(() => [`${gateway.urls.internal}/to-bank`])
  bank = await resource()
  const port = (name, more) => ({
    path: `/${name}`,
    backend: backend.url,
    wsdl: ECHO_WSDL,
    key: 'service',
    ...more,
  })
  // The gateway is known by this address, so that its calls to itself go to the workers in turn.
  let turn = 0
  const front = await stubServer((call) => relay(both[turn++ % 2], call.url, call))
  const transactional = ({ url }) => ({ backend: url, transactions: `${url}/tx`, callbacks: front.url })
  const ports = {
    who: port('who'),
    signed: port('signed', { policies: 'DSig' }),
    counted: port('counted', { policies: 'DSig' }),
    talk: port('talk', { policies: CONVERSATION }),
    reliable: port('reliable', { policies: FULL }),
    shop: port('shop', { ...transactional(shop), transaction: 'begin' }),
    bank: port('bank', { ...transactional(bank), policies: 'ATMandatory' }),
    'to-bank': { path: '/to-bank', partner: `${front.url}/bank`, wsdl: ECHO_WSDL, policies: 'ATMandatory' },
    sts: {
      path: '/sts',
      key: 'service',
      policies: 'DSig',
      tokenService: {
        issuer: 'urn:sts',
        relyingParties: [{ audience: 'urn:site', replyUrls: `${front.url}/site` }],
      },
    },
  }
  const users = { joe: { password: 'secret' }, kim: { password: 'secret' } }
  const listen = { public: { address: '127.0.0.1:0', key: 'tls' } }
  gateway = await serve(writeConfig({ workers: 2, listen, publicUrl: front.url, users, ports }))
  both = await gateway.connect()
})
afterAll(cleanUp)
afterAll(stopAll)

const relay = (...all) => forward(...all).catch(() => ({ status: 502 }))

/** Each call has a connection of its own, since one may wait for another. */
async function forward(worker, path, { body, headers }) {
  const [connection] = await gateway.connect([worker.pid])
  const { 'content-type': type, soapaction } = headers
  const reply = await connection.post(path, body, { 'content-type': type, ...(soapaction && { soapaction }) })
  return { ...reply, headers: { 'content-type': reply.headers['content-type'] ?? type } }
}

async function clientOf({ url }, policies) {
  const client = await clientPort(url, { policies })
  onTestFinished(client.close)
  return client
}

async function records(filter) {
  const found = []
  for await (const record of readAudit(gateway.file, filter)) found.push(record)
  return found
}

const codeOf = async ({ headers }) => (await records({ id: headers['soapgate-audit-id'] }))[0].code
const chainsIn = (found) => new Set(found.map(({ chain }) => chain)).size

test('of a message that reaches both workers at once, one copy is accepted', async () => {
  const before = backend.calls.length
  for (let round = 0; round < 10; round++) {
    const message = signed()
    const answers = await Promise.all(both.map(({ post }) => post('/signed', message)))
    expect(new Set(await Promise.all(answers.map(codeOf)))).toEqual(new Set([null, 'REPLAY']))
  }
  expect(backend.calls.length - before).toBe(10)
  expect(chainsIn(await records({ port: 'signed' }))).toBe(2)
})

test('a conversation that one worker began is used, renewed and cancelled at the other', async () => {
  const [first, second] = both
  const wire = await stubServer((call) => relay(first, '/talk', call))
  const client = await clientOf(wire, CONVERSATION)
  expectEcho(await client.call('client'))
  const [context, write] = [await contextOf(client), author(client, Date.now)]
  const codeAt = async ({ post }, message) => codeOf(await post('/talk', message))
  expect(await codeAt(second, write.call(context))).toBeNull()

  const renewed = await second.post('/talk', write.renew(context))
  expect(await codeOf(renewed)).toBeNull()
  expect(await codeAt(first, write.call(context))).toBeNull()
  expect(await codeAt(second, write.cancel(context))).toBeNull()
  const before = backend.calls.length
  for (const worker of both) expect(await codeAt(worker, write.call(context))).toBe('CONTEXT_UNKNOWN')
  expect(backend.calls).toHaveLength(before)
})

test('a sequence whose messages reach both workers is delivered by one, once and in order', async () => {
  let turn = 0
  const wire = await stubServer(async (call) => {
    const worker = turn++ % 2
    const answer = await relay(both[worker], '/reliable', call)
    if (call.body.includes('MessageNumber')) await relay(both[1 - worker], '/reliable', call)
    return answer
  })
  const client = await clientOf(wire, FULL)
  const before = backend.calls.length
  for (const text of numbers(4))
    expect((await client.call('client', envelope(payload(text, 'notify')))).status).toBe(202)
  for (const text of ['5', '6']) expectEcho(await client.call('client', envelope(payload(text))), text)
  const delivered = backend.calls.slice(before).flatMap(({ body }) => /text[^>]*>(\d)</.exec(body)?.[1] ?? [])
  expect(delivered).toEqual(numbers(6))
  const all = await records({ port: 'reliable' })
  expect(chainsIn(all.filter(({ outcome, status }) => status && outcome !== 'duplicate'))).toBe(2)
  expect(chainsIn(all.filter(({ status }) => status === null))).toBe(1)
})

test('a transaction commits or rolls back, whichever worker begins it and whichever hears its votes', async () => {
  for (const { post } of both) expect((await post('/shop')).status).toBe(200)
  bank.answers.prepare = 409
  for (const { post } of both) expect(await codeOf(await post('/shop'))).toBe('TRANSACTION_ABORTED')
  const outcome = () => [shop, bank].map(({ committed, held }) => [committed.length, held.size])
  await expect.poll(outcome, SOON).toEqual([
    [2, 0],
    [2, 0],
  ])
  const heard = (await records()).filter(({ operation, status }) => status && operation?.startsWith('wsat:'))
  expect(chainsIn(heard)).toBe(2)
})

test('a sign-in holds at both workers, and they count wrong passwords together', async () => {
  const url = `${gateway.urls.public}/sts/wsfed?wa=wsignin1.0&wtrealm=urn:site`
  const signIn = async (person, [asked, answered], form) => {
    const page = await person.send(url, { dispatcher: asked.dispatcher })
    return person.send(url, { dispatcher: answered.dispatcher, form: { ...fieldsIn(page.body), ...form } })
  }
  const joe = browser()
  expect((await signIn(joe, both, { username: 'joe', password: 'secret' })).body).toContain('wresult')
  expect((await joe.send(url, { dispatcher: both[0].dispatcher })).body).toContain('wresult')

  for (let tries = 0; tries < 5; tries++)
    await signIn(browser(), tries % 2 ? both : both.toReversed(), { username: 'kim', password: 'wrong' })
  const last = await signIn(browser(), both, { username: 'kim', password: 'secret' })
  expect((await records({ id: last.headers['soapgate-audit-id'] }))[0].reason).toMatch(/must wait/)
})

test('the metrics and the console have the calls of both, whichever answers', async () => {
  const ids = []
  for (const worker of [0, 1, 1, 0, 1])
    ids.unshift((await both[worker].post('/counted', signed())).headers['soapgate-audit-id'])
  const labels = 'port="counted",operation="echo"'
  const twice = async (look) => [await look(), await look()]
  for (const name of [
    `exchanges_total{${labels},verdict="accepted",code="",outcome="reply"}`,
    `exchange_duration_seconds_count{${labels}}`,
  ])
    expect(await twice(() => gateway.metric(`soapgate_${name}`))).toEqual([5, 5])
  for (const { body } of await twice(() => gateway.admin('/?port=counted'))) {
    expect(Array.from(body.matchAll(/record\?id=([\w-]+)/g), ([, id]) => id)).toEqual(ids)
    expect(body.replace(/<[^>]*>/g, ' ')).toMatch(/Accepted\s+5\s/)
  }
  for (const { body } of await twice(() => gateway.admin(`/record?id=${ids[0]}`)))
    expect(body).toContain('CN=client')
  for (const { body } of await twice(() => gateway.admin('/config')))
    expect(rowsIn(body)).toEqual([expect.stringContaining('started in force')])

  const { body } = await gateway.admin('/metrics')
  const series = body.split('\n').flatMap((line) => /^(# TYPE \w+|\w.*) \S+$/.exec(line)?.[1] ?? [])
  expect(series).toEqual([...new Set(series)])
  expect(series).toEqual(
    expect.arrayContaining(['process_start_time_seconds', 'soapgate_conversations{port="talk"}']),
  )
})

test('when the worker that delivers is killed, another delivers what is stored', async () => {
  const wire = await stubServer((call) => relay(both[1], '/reliable', call))
  const client = await clientOf(wire, FULL)
  const texts = () => backend.calls.flatMap(({ body }) => />late (\d)</.exec(body)?.[1] ?? [])
  const since = new Date()
  const release = holdAnswers(backend)
  for (const text of numbers(3)) await client.call('client', envelope(payload(`late ${text}`, 'notify')))
  await expect.poll(texts, SOON).toEqual(['1'])
  const stored = async () =>
    (await records({ port: 'reliable', since })).filter(({ outcome }) => outcome === 'queued')
  await expect.poll(stored, SOON).toHaveLength(3)
  // The first worker to start has taken the leases.
  process.kill(both[0].pid, 'SIGKILL')
  await gateway.said('will be replaced')
  release()
  await expect.poll(texts, SOON).toEqual(['1', '1', '2', '3'])
  const [cut, again] = backend.calls.slice(-4).map(({ headers }) => headers['soapgate-message-id'])
  expect(again).toBe(cut)
})
