// A coordinating gateway and one with two participants, each a process. Their backends run here, and hold nothing.
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { Agent, request } from 'undici'
import { reserveAddress } from '../../dist/gateway/reserve.js'
import { ask, startSubject } from './gateway.js'
import { ACTION } from './order.js'

export const PARTICIPANTS = ['accounting', 'profile']

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return `127.0.0.1:${server.address().port}`
}

async function startSide(folder, name, address, ports) {
  const file = join(folder, `${name}.yaml`)
  const addresses = { public: address, internal: '127.0.0.1:0' }
  writeFileSync(file, JSON.stringify({ listen: addresses, data: name, ports: Object.fromEntries(ports) }))
  const { child, listeners } = await startSubject(file)
  return {
    urls: listeners,
    /** What it has spent so far: CPU milliseconds, and the counts of writes.js. */
    async spent() {
      const { user, system } = await ask({ child }, 'cpu')
      return { cpu: (user + system) / 1000, ...(await ask({ child }, 'writes')) }
    },
    async close() {
      child.disconnect()
      await once(child, 'exit')
    },
  }
}

/** Every port is there twice: of the kind `atomic`, and of the kind `plain`, with no transaction. */
export async function startTransactionRig() {
  const folder = mkdtempSync(join(tmpdir(), 'soapgate-bench-'))
  const dispatcher = new Agent()
  const calls = { prepare: 0, commit: 0, rollback: 0 }
  async function post(url, body, transaction) {
    const headers = { 'content-type': 'text/xml', soapaction: `"${ACTION}"` }
    if (transaction) headers['soapgate-transaction'] = transaction
    const reply = await request(url, { method: 'POST', headers, body, dispatcher })
    const text = await reply.body.text()
    if (reply.statusCode !== 200) throw new Error(`a call failed: ${text.slice(0, 1000)}`)
  }
  const server = createServer(async (incoming, response) => {
    const body = await buffer(incoming)
    const [, kind, name] = incoming.url.split('/')
    if (kind === 'tx') {
      calls[name]++
      return response.end()
    }
    for (const one of name === 'shop' ? PARTICIPANTS : [])
      await post(`${seller.urls.internal}/${kind}-${one}`, body, incoming.headers['soapgate-transaction'])
    response.setHeader('content-type', 'text/xml; charset=utf-8').end(body)
  })
  server.keepAliveTimeout = 600_000
  const backend = `http://${await listen(server)}`

  const pair = (name, target, atomic) =>
    ['plain', 'atomic'].map((kind) => [
      `${kind}-${name}`,
      { path: `/${kind}-${name}`, ...target(kind), ...(kind === 'atomic' && atomic) },
    ])
  const service = (name, atomic) => pair(name, (kind) => ({ backend: `${backend}/${kind}/${name}` }), atomic)
  // Each gateway's `callbacks` name the other, so one address must be known before either starts.
  const sellerAddress = await reserveAddress()
  const joining = {
    policies: ['ATMandatory'],
    transactions: `${backend}/tx`,
    callbacks: [`http://${sellerAddress}/.transactions`],
  }
  const office = await startSide(
    folder,
    'office',
    '127.0.0.1:0',
    PARTICIPANTS.flatMap((name) => service(name, joining)),
  )
  const seller = await startSide(folder, 'seller', sellerAddress, [
    ...service('shop', { transaction: 'begin', callbacks: [`${office.urls.public}/.transactions`] }),
    ...PARTICIPANTS.flatMap((name) =>
      pair(name, (kind) => ({ partner: `${office.urls.public}/${kind}-${name}` }), {
        policies: ['ATMandatory'],
      }),
    ),
  ])

  return {
    seller,
    office,
    /** How many of each the participants' backends have had. */
    calls,
    buy: (kind, body) => post(`${seller.urls.public}/${kind}-shop`, body),
    async close() {
      await Promise.all([seller.close(), office.close(), dispatcher.close()])
      server.close().closeAllConnections()
      rmSync(folder, { recursive: true, force: true })
    },
  }
}
