import { writeFileSync } from 'node:fs'
import { afterEach, expect, onTestFinished, test } from 'vitest'
import { loadConfig, readAudit, SourceError, startGateway } from '../../src/index.ts'
import { rewrite } from '../operating/support.js'
import { cleanUp, envelope, post, stubServer, writeConfig } from '../support/gateway.js'

afterEach(cleanUp)

async function embedded() {
  const backend = await stubServer()
  const file = writeConfig({ ports: { echo: { path: '/echo', backend: `$\{BACKEND}` } } })
  const environment = { BACKEND: backend.url }
  const gateway = await startGateway(loadConfig(file, environment))
  onTestFinished(gateway.close)
  return { backend, file, environment, gateway, call: () => post(`${gateway.urls.public}/echo`, envelope()) }
}

test('a gateway serves, reloads, tells its listeners, and leaves an audit log to read', async () => {
  const { backend, file, environment, gateway, call } = await embedded()
  const heard = []
  gateway.on('exchange', ({ verdict }) => heard.push(verdict))
  gateway.on('config', ({ event }) => heard.push(event))
  expect((await call()).status).toBe(200)
  rewrite(file, ({ ports }) => Object.assign(ports.echo, { policies: ['UsernameToken'] }))
  expect(await gateway.reload()).toEqual({ applied: true, reason: null, changes: expect.any(Array) })
  const refused = await call()
  await gateway.close()

  expect(backend.calls).toHaveLength(1)
  expect(heard).toEqual(['accepted', 'reload', 'refused'])
  const ids = []
  for await (const { id } of readAudit(file, { verdict: 'refused', since: new Date(0) }, environment))
    ids.push(id)
  expect(ids).toEqual([refused.headers['soapgate-audit-id']])
})

test('a listener that fails costs no call, and one that is removed hears no more', async () => {
  const { gateway, call } = await embedded()
  let heard = 0
  const remove = gateway.on('exchange', () => heard++)
  gateway.on('exchange', () => Promise.reject(new Error('later')))
  gateway.on('exchange', () => JSON.parse('at once'))
  expect((await call()).status).toBe(200)
  await expect.poll(() => heard).toBe(1)
  remove()
  expect((await call()).status).toBe(200)
  await gateway.close()
  expect(heard).toBe(1)
})

test('a bad config is thrown by loadConfig, and reported by reload', async () => {
  const { file, gateway, call } = await embedded()
  writeFileSync(file, 'prots: {}\n')
  expect(() => loadConfig(file)).toThrow(SourceError)
  expect(await gateway.reload()).toMatchObject({
    applied: false,
    reason: expect.stringMatching(/gateway.yaml:1/),
  })
  expect((await call()).status).toBe(200)
  await expect(startGateway({ file })).rejects.toThrow('takes what loadConfig returns')
})
