// A gateway's real ports with no network, no disk and a clock that stands still.
import crypto from 'node:crypto'
import { EventEmitter } from 'node:events'
import { syncBuiltinESMExports } from 'node:module'
import { Socket } from 'node:net'
import { join } from 'node:path'
import { loadConfig } from '../dist/gateway/config/load.js'
import { Dispatcher } from '../dist/gateway/durable/dispatcher.js'
import { Exchange } from '../dist/gateway/exchange.js'
import { Generation } from '../dist/gateway/generation.js'
import { IdentityTokens } from '../dist/gateway/identity-token.js'
import { Load } from '../dist/gateway/load.js'
import { Upstream } from '../dist/gateway/upstream.js'
import { attachmentsOf, unpack } from './mime.js'
import { BACKEND, GATEWAY, SCENARIOS } from './ports.js'
import { RewindingStore } from './store.js'

const MAX_STEPS = 200
const XML = { 'content-type': 'text/xml; charset=utf-8' }
const ANSWER = Buffer.from(
  '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><done xmlns="urn:fuzz"><total>42</total></done></s:Body></s:Envelope>',
)

/** The one that is running. */
let world

Socket.prototype.connect = () => {
  world?.problems.push('a connection was opened')
  throw new Error('the fuzzer has no network')
}
Upstream.prototype.post = function (headers, body, { path = this.path } = {}) {
  return world.post(/http\S*?\/\/[^/]*/.exec(this.name)[0], path, headers, Buffer.concat([body].flat()))
}
Exchange.prototype.waitOutMask = async () => {}

// Stored work is done within the case that left it, and not by a timer.
Object.defineProperty(Dispatcher.prototype, 'leads', { value: true })
Dispatcher.prototype.start = async function (worker) {
  this.worker = worker
}
Dispatcher.prototype.wake = function (lane) {
  world.later(this, lane)
}

// Most cases leave the wrapped key as it is, and unwrapping it would be most of their cost.
const { privateDecrypt } = crypto
const unwrapped = new WeakMap()
crypto.privateDecrypt = (options, data) => {
  const known = unwrapped.get(options.key) ?? new Map()
  unwrapped.set(options.key, known)
  const name = `${options.padding} ${options.oaepHash} ${options.oaepLabel?.toString('hex')} ${data.toString('hex')}`
  const plain = known.get(name) ?? privateDecrypt(options, data)
  if (known.size < 1000) known.set(name, plain)
  return Buffer.from(plain)
}
syncBuiltinESMExports()

export class World {
  store = new RewindingStore()
  /** Since `reset`: what went wrong, the audit records, and the calls that backends got. */
  problems = []
  records = []
  deliveries = []
  /** Hears of each call between two ports before it is made, and may answer in the port's place. */
  intercept = undefined
  #lanes = new Map()

  static async open(folder, now, timeout) {
    const self = new World()
    world = self
    const config = loadConfig(join(folder, 'gateway.yaml'), { TIMEOUT: timeout })
    const { privateKey } = crypto.generateKeyPairSync('ec', { namedCurve: 'P-256' })
    const quiet = () => {}
    // With no `err`, it tells the operator of another party's misconduct.
    const error = ({ err }, what) => err && self.problems.push(`${what}: ${err.stack}`)
    self.now = now
    self.load = new Load()
    self.generation = new Generation(
      config,
      { of: () => self.store, replayStoreOf: () => self.store },
      {
        audit: { begin: quiet, check: quiet, write: (record) => self.records.push(record) },
        events: new EventEmitter(),
        logger: { error, warn: quiet, info: quiet, debug: quiet },
        now: () => now,
        identities: await IdentityTokens.create(privateKey, GATEWAY),
        load: self.load,
        secret: Buffer.alloc(32),
        publicUrl: () => GATEWAY,
      },
    )
    await self.generation.startWork()
    return self
  }

  reset(state) {
    this.store.restore(state)
    Object.assign(this, { problems: [], records: [], deliveries: [], intercept: undefined })
  }

  /** A POST to a listener. */
  async call(listener, url, headers, body) {
    const socket = { remoteAddress: '127.0.0.1' }
    const raw = Object.assign(new EventEmitter(), { headers, socket })
    const handler = this.generation.routes[listener].find(url)
    if (!handler) return { status: 404, headers: {}, body: Buffer.alloc(0) }
    const claim = this.load.claim(this.generation.config.capacity, listener)
    try {
      const reply = handler({ method: 'POST', url, headers, raw, socket }, claim)
      raw.emit('data', body)
      raw.emit('end')
      const answer = await reply
      return { ...answer, body: Buffer.concat([answer.body].flat()) }
    } finally {
      claim.release()
    }
  }

  async post(origin, path, headers, body) {
    if (origin === GATEWAY) {
      const call = () => this.call('public', path, headers, body)
      return this.intercept ? this.intercept({ path, headers, body }, call) : call()
    }
    if (origin !== BACKEND) this.problems.push(`${origin} was called`)
    if (/^\/(tx|callback)/.test(path)) return { status: 200, headers: {}, body: Buffer.alloc(0) }
    const xml = unpack(headers['content-type'], body)
    const attachments = SCENARIOS[path.slice(1)]?.attachments
      ? attachmentsOf(headers['content-type'], body)
      : []
    this.deliveries.push({ port: path.slice(1), xml, attachments, token: headers['soapgate-identity'] })
    if (path === '/begin') {
      const { soapaction, 'soapgate-transaction': transaction } = headers
      await this.call(
        'internal',
        '/atomic',
        { ...XML, soapaction, 'soapgate-transaction': transaction },
        body,
      )
    }
    return { status: 200, headers: XML, body: ANSWER }
  }

  later(dispatcher, lane) {
    const name = `${dispatcher.port} ${lane}`
    const work = async () => {
      for (let step = 0; (await dispatcher.worker.work(lane)) <= this.now; step++)
        if (step > MAX_STEPS) throw new Error(`the lane ${name} never comes to rest`)
    }
    const turn = (this.#lanes.get(name) ?? Promise.resolve())
      .then(work)
      .catch((error) => this.problems.push(`stored work failed: ${error.stack}`))
      .then(() => this.#lanes.get(name) === turn && this.#lanes.delete(name))
    this.#lanes.set(name, turn)
  }

  /** Waits for all the work that calls have left behind. */
  async settle() {
    for (;;) {
      const errands = this.generation.backgrounds.flatMap((one) => [...one.errands])
      if (errands.length + this.#lanes.size === 0) return
      await Promise.all([...errands, ...this.#lanes.values()])
    }
  }
}
