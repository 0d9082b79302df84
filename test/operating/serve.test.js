// The command itself: its signals and its log.
import { afterEach, expect, onTestFinished, test } from 'vitest'
import { jsonLines, start } from '../cli/run.js'
import { holdAnswers } from '../gateway/support.js'
import { SOON } from '../reliability/link.js'
import { cleanUp, envelope, post, stubServer, writeConfig } from '../support/gateway.js'
import { timestamp, unsigned, usernameToken } from '../support/signer.js'
import { rewrite } from './support.js'

afterEach(cleanUp)

async function serve(...flags) {
  const backend = await stubServer()
  const file = writeConfig({ ports: { service: { path: '/echo', backend: backend.url } } })
  const running = start(['serve', file, ...flags])
  onTestFinished(() => running.child.kill('SIGKILL'))
  const said = async (text, count = 1) => {
    const lines = () => jsonLines(running.output.stdout).filter(({ msg }) => msg.includes(text))
    await expect.poll(lines, { ...SOON, timeout: 25_000 }).toHaveLength(count)
    return lines().at(-1)
  }
  const { listeners } = await said('is serving')
  return { ...running, backend, file, said, url: `${listeners.public}/echo` }
}

const demandUser = ({ ports }) => Object.assign(ports.service, { policies: ['UsernameToken'] })

test('SIGHUP reloads, a bad config is refused with its line, and SIGTERM lets a call finish', async () => {
  const { child, ended, backend, file, said, url } = await serve()
  rewrite(file, ({ ports }) => Object.assign(ports.service, { polices: ['UsernameToken'] }))
  child.kill('SIGHUP')
  expect((await said('refused')).reason).toMatch(/gateway.yaml:\d+.*polices/s)
  expect((await post(url, envelope())).status).toBe(200)
  rewrite(file, (config) => delete config.ports.service.polices && demandUser(config))
  child.kill('SIGHUP')
  await said('reloaded')
  expect((await post(url, envelope())).status).toBe(500)

  const release = holdAnswers(backend)
  const call = post(url, unsigned({ tokens: timestamp() + usernameToken() }))
  await expect.poll(() => backend.calls, SOON).toHaveLength(2)
  child.kill('SIGTERM')
  await said('finishing')
  release()
  expect([(await call).status, (await ended).code]).toEqual([200, 0])
})

test("--watch reloads by itself, and the log has each exchange with its trace and its caller's text as text", async () => {
  const { output, backend, file, said, url } = await serve('--watch', '--log-level', 'debug')
  const trace = '0af7651916cd43dd8448eb211c80319c'
  const headers = { traceparent: `00-${trace}-b7ad6b7169203331-01` }
  const { headers: answer } = await post(url, envelope(), { headers })
  expect(backend.calls[0].headers).toMatchObject(headers)
  expect(await said('exchange')).toMatchObject({
    id: answer['soapgate-audit-id'],
    trace,
    verdict: 'accepted',
  })

  rewrite(file, demandUser)
  await said('reloaded')
  const name = '=cmd"}&#10;{"msg":"forged\u009b\u202e\u2028'
  await post(url, unsigned({ tokens: timestamp() + usernameToken({ name: `${name}.` }) }))
  expect(await said('exchange', 2)).toMatchObject({
    code: 'PASSWORD',
    reason: expect.stringContaining('forged'),
  })
  expect(output.stdout).not.toMatch(/[\u009b\u202e\u2028]/)
  expect(
    jsonLines(output.stdout)
      .map(({ msg }) => msg)
      .join(),
  ).not.toContain('forged')
})
