// Two gateways: `home`, whose port `shop` begins transactions, and `away`, whose ports take part in them. The shop's
// backend calls `bank` and `stock`, and the bank's calls `ledger` in its turn.
import { reserveAddress } from '../../src/gateway/reserve.ts'
import { echo } from '../support/backend.js'
import {
  ECHO_WSDL,
  envelope,
  payload,
  post,
  runGateway,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { testKeys } from '../support/keys.js'

export const SOON = { timeout: 15_000, interval: 20 }

/** Whoever awaits `passed` waits for `open()`. */
export function gate() {
  let open
  const passed = new Promise((resolve) => {
    open = resolve
  })
  return { passed, open }
}

/**
 * A backend that keeps the contract. `log` has its calls in order, `committed` the ids of its committed work, and
 * `held` those of the rest. `answers` overrides the status for prepare, commit or rollback; a function there may wait.
 */
export async function resource(onward = () => []) {
  const self = await stubServer(async (call) => {
    const id = call.headers['soapgate-transaction']
    const step = /\/tx\/(\w+)/.exec(call.url)?.[1]
    self.log.push(step ?? 'work')
    if (!step) {
      if (id) self.held.add(id)
      const answers = []
      for (const url of onward())
        answers.push(
          await post(url, envelope(payload(self.passOn)), { headers: { 'soapgate-transaction': id } }).catch(
            () => ({ status: 0 }),
          ),
        )
      self.heard = answers
      await self.afterWork?.()
      return answers.every(({ status }) => status === 200) || self.stubborn
        ? echo(call)
        : echo({ body: envelope(payload('reject')) })
    }
    const given = self.answers[step]
    const status = (typeof given === 'function' ? await given() : given) ?? 200
    if (status === 200 && step === 'commit' && self.held.has(id)) self.committed.push(id)
    if (step === 'prepare' ? status === 204 || status === 409 : status === 200) self.held.delete(id)
    return { status }
  })
  return Object.assign(self, { log: [], held: new Set(), committed: [], answers: {}, passOn: 'hello' })
}

export async function world({
  policies = [],
  coordination,
  shop: own,
  version,
  now,
  urls = (all) => all,
} = {}) {
  const addresses = { home: await reserveAddress(), away: await reserveAddress() }
  const internal = { home: await reserveAddress(), away: await reserveAddress() }
  // What each side is known by, which a test can make a proxy in front of it.
  const known = await urls({ home: `http://${addresses.home}`, away: `http://${addresses.away}` })
  const backends = {
    shop: await resource(() => ['bank', 'stock'].map((name) => `http://${internal.home}/${name}`)),
    bank: await resource(() => [`http://${internal.away}/ledger`]),
    stock: await resource(),
    ledger: await resource(),
  }
  const common = { wsdl: ECHO_WSDL, key: 'service' }
  const service = (name, more) => ({
    ...common,
    path: `/${name}`,
    backend: backends[name].url,
    transactions: `${backends[name].url}/tx`,
    policies: [...policies, 'ATMandatory'],
    ...more,
  })
  const client = (name, side) => ({
    ...common,
    path: `/${name}`,
    partner: `${known[side]}/${name}`,
    peer: testKeys().service.certFile,
    policies: [...policies, 'ATMandatory'],
    coordination: { version },
  })
  const defaults = {
    callbacks: Object.values(known),
    coordination: { retryAfter: '30ms', timeout: '10s', ...coordination },
  }
  const file = (side, ports) =>
    writeConfig({
      listen: { public: addresses[side], internal: internal[side] },
      publicUrl: known[side],
      defaults,
      ports,
    })
  const files = {
    home: file('home', {
      shop: service('shop', { policies: [], transaction: 'begin', ...own }),
      'to-bank': client('bank', 'away'),
      'to-stock': client('stock', 'away'),
      ledger: service('ledger'),
    }),
    away: file('away', {
      bank: service('bank'),
      stock: service('stock'),
      'to-ledger': client('ledger', 'home'),
    }),
  }
  const all = {
    ...backends,
    backends: Object.values(backends),
    files,
    home: await runGateway(files.home, { now }),
    away: await runGateway(files.away, { now }),
  }
  return Object.assign(all, {
    buy: (text) => all.home.call('shop', envelope(payload(text))),
    /** For each backend, how many transactions it has committed; or undefined while any holds work. */
    outcome: () =>
      all.backends.some(({ held }) => held.size > 0)
        ? undefined
        : all.backends.map(({ committed }) => committed.length),
  })
}
