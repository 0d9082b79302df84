// How far the resident memory of a gateway grows for one large, signed and encrypted MTOM exchange.
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { startBackend } from '../rig/backend.js'
import { ask, startSubject } from '../rig/gateway.js'
import { SHORT } from '../rig/options.js'
import { ACTION, orderOf } from '../rig/order.js'
import { printRatios, printSamples } from '../rig/report.js'
import { createWorkspace } from '../rig/workspace.js'

const SIZE = 20e6
const ROUNDS = SHORT ? 1 : 5
const POLICIES = ['DSig', 'Encrypt', 'MTOM']

function packaged(bytes) {
  const include = '<Include xmlns="http://www.w3.org/2004/08/xop/include" href="cid:data"/>'
  const root = `Content-Type: application/xop+xml; type="text/xml"\r\n\r\n${orderOf(`<data>${include}</data>`)}`
  const head = `--boundary\r\n${root}\r\n--boundary\r\nContent-ID: <data>\r\n\r\n`
  return Buffer.concat([Buffer.from(head), bytes, Buffer.from('\r\n--boundary--\r\n')])
}

/** Passes messages on in chunks with no stated length, as CXF sends large ones. */
async function startChunker(target) {
  const server = createServer((incoming, outgoing) => {
    const { 'content-type': type, soapaction } = incoming.headers
    const call = request(target, {
      method: 'POST',
      agent: false,
      headers: { 'content-type': type, soapaction },
    })
    incoming.pipe(call).on('response', (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode, { 'content-type': answer.headers['content-type'] }))
    })
  })
  server.keepAliveTimeout = 600_000
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  }
}

async function exchange(url, bytes) {
  const type = 'multipart/related; type="application/xop+xml"; boundary=boundary'
  const call = request(url, {
    method: 'POST',
    agent: false,
    headers: { 'content-type': type, soapaction: ACTION },
  })
  const [answer] = await once(call.end(packaged(bytes)), 'response')
  const body = await buffer(answer)
  const at = body.indexOf(bytes.subarray(0, 64))
  if (answer.statusCode !== 200 || !body.subarray(at, at + bytes.length).equals(bytes))
    throw new Error(`the bytes did not come back: ${body.toString('utf8', 0, 1000)}`)
}

/** A process's peak never falls, so each round has new ones. Returns the growth of the service's and the client's. */
async function round({ configure }, backend) {
  const port = { policies: POLICIES, timeout: '5m' }
  const service = await startSubject(
    configure('service', [['port', { ...port, backend: backend.url, trust: 'ca.crt' }]]),
  )
  const chunker = await startChunker(`${service.url}/port`)
  const client = await startSubject(
    configure('client', [['port', { ...port, partner: chunker.url, peer: 'service.crt' }]]),
  )
  const both = [service, client]
  try {
    const url = `${client.listeners.internal}/port`
    for (let call = 0; call < 20; call++) await exchange(url, randomBytes(2000))
    const before = await Promise.all(both.map((one) => ask(one, 'memory')))
    await exchange(url, randomBytes(SIZE))
    const after = await Promise.all(both.map((one) => ask(one, 'usage')))
    return after.map(({ maxRSS }, at) => maxRSS * 1024 - before[at].rss)
  } finally {
    chunker.close()
    for (const { child } of both) child.disconnect()
    await Promise.all(both.map(({ child }) => once(child, 'exit')))
  }
}

export async function run() {
  const workspace = createWorkspace()
  const backend = await startBackend(false)
  const rounds = []
  try {
    while (rounds.length < ROUNDS) rounds.push(await round(workspace, backend))
  } finally {
    backend.close()
    workspace.remove()
  }
  const rows = ['service port', 'client port'].map((name, at) => [name, rounds.map((one) => one[at] / 1e6)])
  printSamples('Memory growth for 20 MB each way', 'MB', rows, 0)
  printRatios(
    rows.map(([name, values]) => ({
      name: `${name}, worst, against 20 MB`,
      found: (Math.max(...values) * 1e6) / SIZE,
      most: 8,
    })),
  )
}
