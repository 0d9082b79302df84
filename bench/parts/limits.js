// Sends a gateway with a 512 MB heap input past each limit, and the costliest within them, while good calls go on.
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer, request } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { createAuthority } from '../../dist/pki/index.js'
import { startSubject } from '../rig/gateway.js'
import { PAST, WITHIN, zipped } from '../rig/limit-inputs.js'
import { order } from '../rig/order.js'
import { printRatios, printRow } from '../rig/report.js'
import { until } from '../rig/until.js'

const AT_ONCE = 4
const CALLS_PER_ADDRESS = 200
const PAUSE_MS = 2000
const ATTACHMENTS =
  '<Policy xmlns="http://www.w3.org/ns/ws-policy"><SignedParts xmlns="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702"><Attachments/></SignedParts></Policy>'
const GOOD = { port: 'open', body: order(2000) }

/** Echoes at `/echo`, keeps what comes to `/keep`, and holds what comes to `/hold`. */
async function startStub() {
  const stub = { kept: undefined, held: [] }
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming)
    if (incoming.url === '/echo')
      response.setHeader('content-type', incoming.headers['content-type']).end(body)
    else if (incoming.url === '/hold') stub.held.push(response)
    else {
      stub.kept = body
      response.writeHead(202).end()
    }
  })
  server.keepAliveTimeout = 600_000
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${server.address().port}`
  return Object.assign(stub, { url, close: () => server.close().closeAllConnections() })
}

function configure(folder, stub) {
  const authority = createAuthority('CN=bench CA')
  const { certPem, keyPem } = authority.issue('CN=gateway')
  writeFileSync(join(folder, 'own.crt'), certPem)
  writeFileSync(join(folder, 'own.key'), keyPem)
  writeFileSync(join(folder, 'attachments.xml'), ATTACHMENTS)
  const ports = {
    open: { backend: `${stub.url}/echo` },
    signed: { backend: `${stub.url}/echo`, policies: ['DSig'] },
    held: { backend: `${stub.url}/hold` },
    sign: { partner: `${stub.url}/keep`, policies: ['DSig'] },
    attach: { partner: `${stub.url}/keep`, policies: ['DSig', 'attachments.xml'] },
    out: { partner: `${stub.url}/keep`, policies: ['DSig', 'Encrypt'] },
  }
  const config = {
    listen: { public: '127.0.0.1:0', internal: '127.0.0.1:0' },
    // Lower than by default, so that a run needs neither thousands of sockets nor minutes.
    capacity: { callsPerAddress: CALLS_PER_ADDRESS, bodyPause: `${PAUSE_MS}ms` },
    keys: { own: { cert: 'own.crt', key: 'own.key' } },
    defaults: { key: 'own', peer: 'own.crt', timeout: '10m' },
    ports: Object.fromEntries(
      Object.entries(ports).map(([name, port]) => [name, { path: `/${name}`, ...port }]),
    ),
  }
  writeFileSync(join(folder, 'gateway.yaml'), JSON.stringify(config))
  return join(folder, 'gateway.yaml')
}

export async function run() {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-bench-'))
  const stub = await startStub()
  const { child, listeners } = await startSubject(configure(folder, stub), ['--max-old-space-size=512'])
  const died = once(child, 'exit').then(() => Promise.reject(new Error('the gateway has died')))
  died.catch(() => {})
  async function ask(question) {
    child.send(question)
    return (await Promise.race([once(child, 'message'), died]))[0]
  }
  const cpu = async () => Object.values(await ask('cpu')).reduce((a, b) => a + b) / 1000

  /** With `stall`, the last byte is never sent. */
  async function send({ port, body, headers, stall }) {
    const base = /^(sign|attach|out)$/.test(port) ? listeners.internal : listeners.public
    const call = request(`${base}/${port}`, {
      method: 'POST',
      agent: false,
      headers: {
        'content-type': 'text/xml',
        connection: 'keep-alive',
        'content-length': Buffer.byteLength(body),
        ...headers,
      },
    })
    call.on('error', () => {})
    const answered = once(call, 'response')
    if (stall) call.write(body.slice(0, -1))
    else call.end(body)
    const [response] = await answered
    const text = (await buffer(response)).toString('utf8', 0, 2000)
    call.destroy()
    return { status: response.statusCode, retry: response.headers['retry-after'], text }
  }

  const good = { made: 0, failed: 0 }
  async function amidGoodCalls(work) {
    let going = true
    const calls = (async () => {
      do {
        const { status } = await send(GOOD).catch(() => ({}))
        good.made++
        if (status !== 200) good.failed++
        await sleep(50)
      } while (going)
    })()
    return work().finally(() => {
      going = false
      return calls
    })
  }

  const slowest = { elapsed: 0, cpu: 0 }
  async function timeRefusal(name, reason, input, { allowed = 0, around = amidGoodCalls } = {}) {
    const bytes = { ...input, body: Buffer.from(input.body) }
    await ask('memory')
    const before = await cpu()
    const elapsed = await around(async () => {
      const from = performance.now()
      const { status, text } = await send(bytes)
      if (status < 400 || !reason.test(text)) throw new Error(`"${name}" got ${status}: ${text}`)
      return performance.now() - from - allowed
    })
    const spent = (await cpu()) - before
    Object.assign(slowest, { elapsed: Math.max(slowest.elapsed, elapsed), cpu: Math.max(slowest.cpu, spent) })
    printRow(name, elapsed.toFixed(0), spent.toFixed(0))
  }

  /** Runs `work` while the backend holds these calls. */
  async function whileHeld(count, body, work) {
    const calls = Array.from({ length: count }, () => send({ port: 'held', body }))
    await until('the backend to get the calls', () => stub.held.length === count)
    await work()
    for (const response of stub.held.splice(0)) response.writeHead(202).end()
    await Promise.all(calls)
  }

  try {
    await send({ ...GOOD, port: 'sign' })
    const signed = stub.kept.toString()
    for (let call = 0; call < 100; call++) await send(GOOD)
    const before = await ask('memory')

    console.log()
    printRow('Refusal, with a 512 MB heap', 'ms', 'CPU ms')
    for (const [name, reason, make] of PAST) await timeRefusal(name, reason, make(signed))
    await timeRefusal(
      'a stalled sender, after its time',
      /too slowly/,
      { ...GOOD, stall: true },
      { allowed: PAUSE_MS },
    )
    const large = WITHIN[0][1]()
    await whileHeld(2, large.body, () => timeRefusal('memory in flight', /cannot take calls/, large))
    // The good calls come from the same address, so they pause for this one.
    await whileHeld(CALLS_PER_ADDRESS, GOOD.body, () =>
      timeRefusal('calls from one address', /cannot take calls/, GOOD, { around: (work) => work() }),
    )

    console.log()
    printRow('Within the limits, in gzip', 'CPU ms', `status alone, and ${AT_ONCE} at once`)
    for (const [name, make] of WITHIN) {
      const input = zipped(make())
      const statuses = async (count) =>
        (await amidGoodCalls(() => Promise.all(Array.from({ length: count }, () => send(input)))))
          .map(({ status }) => status)
          .sort()
          .join(' ')
      const from = await cpu()
      const alone = await statuses(1)
      printRow(name, ((await cpu()) - from).toFixed(0), `${alone}, ${await statuses(AT_ONCE)}`)
    }

    // The last text that a regular expression has seen stays alive.
    await send(GOOD)
    const after = await ask('memory')
    const megabytes = (bytes) => (bytes / 1e6).toFixed(0)
    console.log()
    printRow('Good calls meanwhile', String(good.made), `${good.failed} failed`)
    printRow('Live heap before, MB', megabytes(before.heapUsed), `${megabytes(after.heapUsed)} after`)
    printRow('Peak resident memory, MB', megabytes((await ask('usage')).maxRSS * 1024), '')
    printRatios([
      { name: 'slowest refusal against a second', found: slowest.elapsed / 1000, most: 1 },
      { name: 'its CPU time against a second', found: slowest.cpu / 1000, most: 1 },
      { name: 'good calls that succeeded', found: 1 - good.failed / good.made, least: 1 },
      { name: 'live heap, after against before', found: after.heapUsed / before.heapUsed, most: 1.25 },
    ])
  } finally {
    child.kill('SIGKILL')
    stub.close()
    rmSync(folder, { recursive: true, force: true })
  }
}
