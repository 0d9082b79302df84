// A gateway in front of a backend that votes as told, and may call one partner in each transaction.
import { afterAll } from 'vitest'
import { echo } from '../../support/backend.js'
import { post, runGateway, stubServer, writeConfig } from '../../support/gateway.js'
import { lossyProxy } from '../../support/lossy.js'

const VOTES = { prepared: 200, readOnly: 204, aborted: 409 }

// A wire outlives its test, so that the answer to the last message still reaches its sender.
const wires = []
afterAll(() => Promise.all(wires.map((wire) => wire.close())))

/** A recording proxy, with no target yet. It loses the first message that has an element named `lose`. */
export async function startWire(lose) {
  let lost = lose === undefined
  const spare = ({ body }) => {
    if (lost || !new RegExp(`[<:]${lose}[\\s/>]`).test(body)) return true
    lost = true
    return false
  }
  const wire = await lossyProxy(undefined, { dropRequest: 1, spare })
  wires.push(wire)
  return wire
}

/**
 * The service port `service` has the settings in `port`, and others reach the gateway through `wire`. With a `partner`,
 * the backend passes each request on through a client port, whose settings are in `client`. With `faults`, it then answers with a fault.
 * By default nothing is resent while a test runs, so each message must be understood the first time.
 */
export async function startSite({
  wire,
  callbacks,
  port,
  vote = 'prepared',
  faults,
  partner,
  client,
  coordination,
}) {
  const backend = await stubServer(async (call) => {
    if (call.url.startsWith('/tx/')) return { status: call.url === '/tx/prepare' ? VOTES[vote] : 200 }
    const answer = echo(faults ? { body: call.body.replace('hello', 'reject') } : call)
    if (!partner) return answer
    const headers = { 'soapgate-transaction': call.headers['soapgate-transaction'] }
    const reply = await post(gateway.url('client'), call.body, { headers })
    return reply.fault ? { status: 500, body: reply.body } : answer
  })
  const service = {
    path: '/echo',
    backend: `${backend.url}/work`,
    transactions: `${backend.url}/tx`,
    callbacks,
    coordination: { retryAfter: '1m', timeout: '1m', ...coordination },
    ...port,
  }
  const ports = {
    service,
    ...(partner && { client: { path: '/out', partner, policies: ['ATMandatory'], ...client } }),
  }
  const gateway = await runGateway(writeConfig({ publicUrl: wire.url, ports }))
  wire.target = gateway.urls.public
  return {
    gateway,
    url: `${wire.url}/echo`,
    protocolUrl: `${wire.url}/.transactions/service`,
    /** What the backend was asked, in order: `work`, `prepare`, `commit` or `rollback`. */
    calls: () => backend.calls.map(({ url }) => url.split('/').at(-1)),
  }
}
