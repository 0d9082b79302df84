// `soapgate sequences`, beside a running gateway.
import { afterEach, expect, test, vi } from 'vitest'
import { FULL, link } from '../reliability/link.js'
import { countOf, viewOf } from '../reliability/stored.js'
import { address, clock, deaths, destination, HOUR, textsAt, until } from '../reliability/wire.js'
import { cleanUp } from '../support/gateway.js'
import { soapgate } from './run.js'

// Each command is a process of its own.
vi.setConfig({ testTimeout: 90_000 })
afterEach(cleanUp)

const operated = async (gateway) =>
  (await gateway.records())
    .filter(({ operation }) => operation?.startsWith('operator:'))
    .map(({ operation, assertions }) => [operation, assertions[0].evidence.messageId])

test("lists a destination's gaps, backlog and dead letters, and shows, retries and discards those", async () => {
  const now = clock(-2 * HOUR)
  const it = await destination({ now, reliability: { lifetime: '1h' } })
  const { file } = it.service
  const id = await it.create()
  it.partner.respond = () => ({ status: 400 })
  await it.send(id, 1, { operation: 'echo', wsa: { ReplyTo: address(`${it.partner.url}/replies`) } })
  await it.send(id, 3, { text: 'wanted\u009b2J' })
  await it.send(id, 4)
  await until(() => deaths(it.service)).toHaveLength(1)
  now.ahead = 0
  await until(() => deaths(it.service)).toHaveLength(3)
  await it.send(id, 7)

  const [list, json] = await Promise.all([
    soapgate(['sequences', file]),
    soapgate(['sequences', file, '--json', '--port', 'service']),
  ])
  expect(list.stdout).toMatch(
    new RegExp(`sequence ${id} \\(in\\): up to 7\\s+gaps: 2, 5-6\\s+backlog: 1 message,`),
  )
  const [{ deadLetters }] = JSON.parse(json.stdout)
  for (const letter of deadLetters) expect(list.stdout).toContain(`dead letter ${letter.id}`)
  const reply = deadLetters.find(({ kind }) => kind === 'post').id
  const requests = deadLetters.filter(({ kind }) => kind === 'delivery').map((letter) => letter.id)
  const shown = await Promise.all(requests.map((one) => soapgate(['sequences', 'show', file, one])))
  const at = shown.findIndex(({ stdout }) => stdout.includes('wanted'))
  expect(shown[at].stdout).not.toContain('\u009b')
  const [wanted, unwanted] = [requests[at], requests[1 - at]]

  it.partner.respond = () => ({ status: 202 })
  const acts = [
    ['retry', wanted],
    ['retry', reply],
    ['discard', unwanted],
  ]
  for (const [act, letter] of acts) expect((await soapgate(['sequences', act, file, letter])).code).toBe(0)
  await until(() => countOf(it.service, 'queue')).toBe(1)
  expect(it.delivered()).toEqual(['1', 'wanted\u009b2J'])
  expect(it.backend.calls[1].headers['soapgate-message-id']).toBe(wanted)
  expect(textsAt(it.partner)).toEqual(['1', '1', '1', '1'])
  expect((await viewOf(it.service)).deadLetters).toEqual([])

  const gone = await soapgate(['sequences', 'retry', file, unwanted])
  expect(gone).toMatchObject({ code: 1, stderr: `There is no dead letter ${unwanted}.\n` })
  expect((await operated(it.service)).sort()).toEqual(
    acts.map(([act, letter]) => [`operator:${act}`, letter]).sort(),
  )
})

test("a source's dead letter of unknown outcome reaches the far backend again with the same id", async () => {
  const now = clock(-2 * HOUR)
  const { send, client, proxy, backend } = await link(FULL, { now, reliability: { lifetime: '1h' } })
  await send('first')
  await until(() => countOf(client, 'queue')).toBe(0)
  proxy.rates.dropReply = 1
  const id = (await send('second')).headers['soapgate-message-id']
  await until(() => textsAt(backend)).toEqual(['first', 'second'])
  now.ahead = 0
  await until(() => deaths(client)).toHaveLength(1)
  proxy.rates.dropReply = 0
  expect((await soapgate(['sequences', client.file])).stdout).toMatch(
    new RegExp(`dead letter ${id} .*\\s+it may have been delivered`),
  )
  expect((await soapgate(['sequences', 'retry', client.file, id])).stdout).toBe(
    `${id} is queued again at client.\n`,
  )
  await until(() => textsAt(backend)).toEqual(['first', 'second', 'second'])
  const ids = backend.calls.map(({ headers }) => headers['soapgate-message-id'])
  expect(ids[2]).toBe(ids[1])
})
