// The supply chain behind a gateway with its example config, and a tap on the plain side of the client ports.
import { randomUUID } from 'node:crypto'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, expect } from 'vitest'
import { readRecords } from '../../src/audit/index.ts'
import { startSupplyChain } from '../../src/backends/supply-chain/index.ts'
import { ensureDemoKeys, SUPPLY_CHAIN_SUBJECTS } from '../../src/cli/demo/keys.ts'
import { SUPPLY_CHAIN_CONFIG } from '../../src/cli/demo/stage.ts'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { startGateway } from '../../src/gateway/gateway.ts'
import { reserveAddress } from '../../src/gateway/reserve.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { readFault } from '../../src/soap/fault.ts'
import { openDatabase } from '../../src/store/database.ts'
import { startServer } from '../support/backend.js'
import { envelope } from '../support/gateway.js'
import { configuration, getEvents, NS, rows, submitOrder, values } from './messages.js'

export const PASSWORDS = { 'ws-i': 'first secret', newcomer: 'second secret', 'warehouse-b': 'third secret' }

const PATHS = {
  Retailer: 'retailer',
  WarehouseA: 'warehouse-a',
  WarehouseB: 'warehouse-b',
  WarehouseC: 'warehouse-c',
  ManufacturerA: 'manufacturer-a',
  ManufacturerB: 'manufacturer-b',
  ManufacturerC: 'manufacturer-c',
  LoggingFacility: 'logging',
}

async function post(url, body, to) {
  const headers = {
    'content-type': 'text/xml; charset=utf-8',
    soapaction: '""',
    ...(to && { 'soapgate-to': to }),
  }
  const response = await fetch(url, { method: 'POST', headers, body })
  return { status: response.status, body: await response.text() }
}

/** Runs it for the current file. The fields of the result are there once the tests begin. */
export function useSupplyChain() {
  const data = mkdtempSync(join(tmpdir(), 'soapgate-scm-'))
  let gateway

  const world = {
    /** What the backends reported to their operator. */
    errors: [],
    /** Gets each call to a client port, and may answer in its place. */
    intercept: undefined,
    /** Added to the backends' clock. */
    skew: 0,
    open: (path) => `${gateway.urls.public}/scm/${path}`,
    internal: (path) => `${world.tap.url}/scm/${path}`,

    async call(url, body, headers = [], to = undefined) {
      const answer = await post(url, envelope(body, { headers: headers.join('') }), to)
      const reply = answer.body ? Envelope.parse(answer.body) : undefined
      return {
        ...answer,
        payload: reply?.payload,
        headers: reply?.headers(),
        fault: reply && readFault(reply),
      }
    },

    /** A new user, with the first implementation of each role unless `choices` names another. */
    user(choices = {}) {
      const id = randomUUID()
      const urls = { ...world.urls, ...choices }
      const header = configuration(id, urls)
      return { id, urls, header, order: (lines) => world.call(urls.Retailer, submitOrder(lines), [header]) }
    },

    /** Waits for the replenishments, and for all that has been logged so far to arrive. */
    async settle() {
      await world.backends.idle()
      // The sequence is in order, so this request is answered after the events before it are stored.
      const ask = async () => (await world.call(world.internal('events'), getEvents('nobody'))).fault
      await expect.poll(ask, { timeout: 180_000 }).toBeUndefined()
    },

    async entries(userId) {
      const { payload } = await world.call(world.open('logging'), getEvents(userId))
      return rows(payload, 'LogEntry').map(([time, service, event, description]) => ({
        time,
        service,
        event,
        description,
      }))
    },

    /** As `SERVICE EVENT`, oldest first. */
    async events(userId) {
      await world.settle()
      return (await world.entries(userId)).map(({ service, event }) => `${service} ${event}`)
    },

    /** Has warehouse A order 21 of 605001, which the manufacturer never gets. Gives the conversation's id. */
    async pendingOrder(user) {
      let conversation
      world.intercept = ({ url, body }) => {
        if (!url.endsWith('/manufacturers')) return undefined
        conversation = values(Envelope.parse(body).root, 'conversationID')[0]
        return { body: envelope(`<ackPO xmlns="${NS.po}">true</ackPO>`) }
      }
      await user.order([[605001, 6]])
      await world.backends.idle()
      world.intercept = undefined
      return conversation
    },

    async records(filter) {
      const found = []
      for await (const record of readRecords(join(data, 'audit'), filter)) found.push(record)
      return found
    },

    /** Runs `work` while a backend's database lacks a table. */
    async without({ name, migrations }, table, work) {
      const database = openDatabase(join(data, 'backends', `${name}.db`), migrations)
      database.exec(`ALTER TABLE ${table} RENAME TO hidden`)
      try {
        return await work()
      } finally {
        database.exec(`ALTER TABLE hidden RENAME TO ${table}`)
        database.close()
        world.errors.length = 0
      }
    },
  }

  beforeAll(async () => {
    const certs = join(data, 'certs')
    ensureDemoKeys(certs, SUPPLY_CHAIN_SUBJECTS)
    world.tap = await startServer(
      async (call) =>
        (await world.intercept?.(call)) ??
        post(gateway.urls.internal + call.url, call.body, call.headers['soapgate-to']),
    )
    world.backends = await startSupplyChain({
      port: 0,
      dataDirectory: join(data, 'backends'),
      jwksUrl: () => `${gateway.urls.admin}/jwks.json`,
      publicUrl: () => gateway.urls.public,
      internalUrl: () => world.tap.url,
      passwords: PASSWORDS,
      now: () => Date.now() + world.skew,
      onError: (error) => world.errors.push(error),
    })
    const DEMO_PUBLIC = await reserveAddress()
    const anyPort = '127.0.0.1:0'
    const places = { DEMO_DATA: data, DEMO_CERTS: certs, SCM_BACKENDS: world.backends.url }
    gateway = await startGateway(
      loadConfig(SUPPLY_CHAIN_CONFIG, {
        ...places,
        DEMO_PUBLIC,
        DEMO_INTERNAL: anyPort,
        DEMO_ADMIN: anyPort,
      }),
    )
    await world.backends.publish()
    world.urls = Object.fromEntries(Object.entries(PATHS).map(([role, path]) => [role, world.open(path)]))
  }, 120_000)

  afterEach(async () => {
    await world.backends.idle()
    world.intercept = undefined
    expect(world.errors.splice(0).map(String)).toEqual([])
  })

  afterAll(async () => {
    await gateway?.close()
    await world.backends?.close()
    world.tap?.close()
    rmSync(data, { recursive: true, force: true })
  })

  return world
}
