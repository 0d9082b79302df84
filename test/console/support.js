import Fastify from 'fastify'
import { pino } from 'pino'
import { request } from 'undici'
import { onTestFinished } from 'vitest'
import { serveAdmin } from '../../src/gateway/admin.ts'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { GatewayEvents } from '../../src/gateway/events.ts'
import { Stores } from '../../src/gateway/stores.ts'
import { writeConfig } from '../support/gateway.js'

export const TOKEN = 'sixteen-or-more:characters'
export const MARKUP = `=1+1"'><img src=x onerror=alert(1)></td><script>alert(2)</script>&amp;`

/** It is never called. */
export const PLAIN = { path: '/plain', backend: 'http://127.0.0.1:9' }

export const basic = (pair) => `Basic ${Buffer.from(pair).toString('base64')}`

export async function get({ urls }, path, options) {
  const { statusCode: status, headers, body } = await request(urls.admin + path, options)
  return { status, headers, body: await body.text() }
}

/** The value of the sample whose line begins so. */
export function sample(text, name) {
  const line = text.split('\n').find((one) => one.startsWith(`${name} `))
  return line && Number(line.slice(name.length))
}

/** The text of each row of a page's tables, with `|` between the cells. */
export const rowsIn = (page) =>
  Array.from(page.matchAll(/<tr>(<td.*?)<\/tr>/gs), ([, row]) =>
    row
      .replaceAll('</td>', '|')
      .replace(/<small>/g, ' ')
      .replace(/<[^>]*>/g, ''),
  )

export const nextIn = (page) => /rel="next" href="\.([^"]*)"/.exec(page)?.[1].replaceAll('&#38;', '&')

let count = 0

export const exchange = (more) => ({
  time: new Date().toISOString(),
  id: `00000000-0000-4000-8000-${String(++count).padStart(12, '0')}`,
  port: 'plain',
  kind: 'service',
  operation: 'echo',
  subject: null,
  verdict: 'accepted',
  code: null,
  reason: null,
  policy: null,
  assertions: [],
  outcome: 'reply',
  status: 200,
  remote: null,
  timings: { total: 2, upstream: 1 },
  ...more,
})

/** The admin routes on a config and its stores, with no socket and no ports at work. Requests are injected. */
export async function unbound(settings = {}, now = Date.now) {
  const config = loadConfig(writeConfig({ ports: { plain: PLAIN }, ...settings }))
  const stores = new Stores(config)
  await stores.open(Buffer.alloc(32, 1), now)
  const [server, events] = [Fastify(), new GatewayEvents()]
  serveAdmin(server, {
    events,
    now,
    logger: pino({ level: 'silent' }),
    audit: { check() {} },
    identities: { jwks: { keys: [] } },
    ready: { value: true },
    current: () => ({ config, stores }),
  })
  onTestFinished(async () => {
    await server.close()
    await stores.close()
  })
  const ask = (url, headers, method = 'GET') => server.inject({ url, headers, method })
  return { config, stores, server, events, ask, read: async (url) => (await ask(url)).body }
}
