import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { afterEach, describe, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { SourceError } from '../../src/xml/index.ts'
import { cleanUp, envelope, post, runGateway, writeConfig } from '../support/gateway.js'
import { policy } from './policies.js'
import { killAll, serve } from './processes.js'
import { CONVERSATION, contextOf, conversation, expectEcho, expectRefused, history } from './support.js'

afterEach(async () => {
  await killAll()
  await cleanUp()
})

const NEVER_OPENED = 'postgres://soapgate@127.0.0.1/soapgate'
const asserting = (provider) => policy(`<soapgate:Persistence provider="${provider}"/>`)
const KINDS = { service: { backend: 'http://127.0.0.1:9' }, client: { partner: 'http://127.0.0.1:9' } }

function configFor({ asserted, own, fallback, postgres }, kind = 'service', files = {}) {
  const policies = asserted === undefined ? [] : ['./p.xml']
  const ports = { one: { path: '/one', ...KINDS[kind], policies, persistence: own } }
  return writeConfig(
    { postgres, defaults: { persistence: fallback }, ports },
    { 'p.xml': asserting(asserted), ...files },
  )
}

describe.each(Object.keys(KINDS))('the provider of a %s port', (kind) => {
  const postgres = NEVER_OPENED

  test.each([
    [{}, 'sqlite'],
    [{ postgres }, 'postgres'],
    [{ postgres: '' }, 'sqlite'],
    [{ asserted: '' }, 'sqlite'],
    [{ asserted: '', postgres }, 'postgres'],
    [{ own: '', postgres }, 'postgres'],
    [{ own: 'memory' }, 'memory'],
    [{ own: 'sqlite', postgres }, 'sqlite'],
    [{ own: 'oracle:jrf:Memory' }, 'memory'],
    [{ own: 'oracle:jrf:Coherence', postgres }, 'postgres'],
    [{ asserted: 'memory', postgres }, 'memory'],
    [{ asserted: 'sqlite', postgres }, 'sqlite'],
    [{ asserted: 'oracle:jrf:Memory' }, 'memory'],
    [{ asserted: 'oracle:jrf:Coherence', postgres }, 'postgres'],
    [{ fallback: 'memory' }, 'memory'],
    [{ fallback: 'memory', asserted: '' }, 'memory'],
    [{ fallback: 'memory', asserted: 'sqlite' }, 'sqlite'],
    [{ asserted: 'postgres', own: 'memory' }, 'memory'],
  ])('with %j is %s', (choice, provider) => {
    expect(loadConfig(configFor(choice, kind)).ports[0].persistence.provider).toBe(provider)
  })

  test.each([
    [{ own: 'postgres' }, /PostgreSQL, which is not configured/],
    [{ asserted: 'oracle:jrf:Coherence' }, /PostgreSQL, which is not configured/],
    [{ asserted: 'redis' }, /"redis" is not a provider/],
    [{ own: 'redis' }, /persistence/],
  ])('with %j is an error', (choice, problem) => {
    const load = () => loadConfig(configFor(choice, kind))
    expect(load).toThrow(SourceError)
    expect(load).toThrow(problem)
  })
})

test('two policies that name different providers are an error', () => {
  const files = { 'a.xml': asserting('memory'), 'b.xml': asserting('sqlite') }
  const ports = { one: { path: '/one', ...KINDS.service, policies: ['./a.xml', './b.xml'] } }
  expect(() => loadConfig(writeConfig({ ports }, files))).toThrow(/different providers/)
})

describe('a provider that is unavailable stops the start', () => {
  test.each(['postgres', undefined])('PostgreSQL, with the setting %s', async (own) => {
    const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const file = configFor({
      own,
      postgres: `postgres://soapgate:hunter2@127.0.0.1:${server.address().port}/state`,
    })
    const error = await runGateway(file).catch((thrown) => thrown)
    server.close()
    expect(error).toBeInstanceOf(SourceError)
    expect(error.message).toContain('port "one" cannot use its postgres store')
    expect(error.message).not.toContain('hunter2')
    expect(existsSync(join(loadConfig(file).dataDirectory, 'state.db'))).toBe(false)
  })

  test('SQLite, with a file that is no database', async () => {
    const file = configFor({ own: 'sqlite' }, 'service', { 'data/state.db': 'not a database'.repeat(100) })
    await expect(runGateway(file)).rejects.toThrow('port "one" cannot use its sqlite store')
  })
})

test('the Persistence assertion takes effect on both kinds of port, and is not published', async () => {
  const talk = await conversation(
    { policies: [...CONVERSATION, './p.xml'] },
    { files: { 'p.xml': asserting('oracle:jrf:Memory') } },
  )
  expectEcho(await talk.call())
  expect(await (await fetch(`${talk.service.url('service')}?wsdl`)).text()).not.toContain('Persistence')
  await talk.client.close()
  expect(await history(talk.service)).toEqual(['wst:Issue', 'echo', 'wst:Cancel'])
  for (const { config } of [talk.service, talk.client])
    expect(readdirSync(config.dataDirectory)).not.toContain('state.db')
})

test('ports with one key and different providers share their replay state', async () => {
  const talk = await conversation({}, { service: { persistence: 'memory' } })
  await talk.restart('service', ({ ports }) =>
    Object.assign(ports, { twin: { ...ports.service, path: '/twin', persistence: 'sqlite' } }),
  )
  expectEcho(await talk.call())
  expectRefused(await talk.service.call('twin', talk.sent()[0]), {
    subcode: 'InvalidSecurity',
    code: 'REPLAY',
    reason: /replay/,
  })
})

test("a context's key is in no file in the clear", async () => {
  const talk = await conversation()
  await talk.call()
  const { secret } = await contextOf(talk.client)
  for (const { config } of [talk.service, talk.client]) {
    const files = readdirSync(config.dataDirectory, { recursive: true, withFileTypes: true }).filter((one) =>
      one.isFile(),
    )
    const bytes = Buffer.concat(files.map(({ parentPath, name }) => readFileSync(join(parentPath, name))))
    expect(files.map(({ name }) => name)).toContain('state.db')
    expect([bytes.includes(secret), bytes.includes(secret.toString('base64'))]).toEqual([false, false])
  }
})

test('on SQLite, contexts and replay state survive kill -9 of both ends', async () => {
  const { service, client, wire, backend, sent } = await conversation()
  await Promise.all([service.close(), client.close()])
  const start = async () => {
    const [theirs, ours] = await Promise.all([serve(service.file), serve(client.file)])
    wire.target = `${theirs.urls.public}/echo`
    return `${ours.urls.internal}/out`
  }
  expectEcho(await post(await start(), envelope()))
  await killAll()
  expectEcho(await post(await start(), envelope()))
  for (const message of sent().slice(0, 2))
    expect((await post(wire.target, message)).fault.subcode.local).toBe('InvalidSecurity')
  expect(await history(service)).toEqual(['wst:Issue', 'echo', 'echo', 'wst:Issue REPLAY', 'echo REPLAY'])
  expect(backend.calls).toHaveLength(2)
})
