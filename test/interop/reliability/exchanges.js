// Sends numbered messages between the gateway and another stack, which learns the policy from ?wsdl.
import { expect } from 'vitest'
import { clientPort, envelope, payload, servicePort } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import { servePublished } from '../stacks/runner.js'
import { expectInterference, linkTo, refusals, secondComesLate, wasReordered } from './link.js'

export const PATIENCE = { timeout: 30_000, interval: 20 }
export const TEXTS = Array.from({ length: 10 }, (_, index) => `order-${index + 1}`)

export const textOf = (body) => body?.match(/order-\d+/)?.[0]
export const textsOf = (calls) => calls.map(({ body }) => textOf(body))

function portOf({ policies, policy, wsdl, gateway }, stack, more) {
  const port = { policies: policies ?? ['row.xml'], ...(wsdl && { wsdl: 'row.wsdl' }), ...gateway }
  const files = { ...(policy && { 'row.xml': policy }), ...(wsdl && { 'row.wsdl': wsdl.text }) }
  const reliability = { ...port.reliability, ...more?.reliability }
  return [{ ...port, ...stack.gateway, ...more, reliability }, { files }]
}

/** A service port, and the stack's client behind a `link` with those `faults`. */
export async function stackAsSource(peer, stack, row, faults, { port, settings } = {}) {
  const keys = testKeys()
  const gateway = await servicePort(...portOf(row, row[stack], port))
  const link = await linkTo(gateway.url('service'), faults)
  const client = await peer.client({
    wsdl: `${gateway.url('service')}?wsdl`,
    address: link.url,
    key: { p12File: keys.client.p12File, alias: 'client' },
    trust: [keys.ca.certFile],
    peerCertFile: keys.service.certFile,
    ...row[stack],
    ...settings,
  })
  return { gateway, link, client }
}

/** The stack's service, and a client port behind a `link`. `call` is the application's. */
export async function stackAsDestination(peer, stack, row, faults, port) {
  const service = await servePublished(peer, stack, row)
  const link = await linkTo(service.url, faults)
  const gateway = await clientPort(link.url, ...portOf(row, row[stack], port))
  const call = (operation, text, headers) =>
    gateway.call('client', envelope(payload(text, operation), { ns: row.wsdl?.soap }), { headers })
  return { gateway, link, service, call }
}

/** Makes the stack's client send every text. Each call must end well, and with its own reply. */
export async function sendAll(client, operation) {
  for (const text of TEXTS) {
    const body = operation === 'notify' ? null : expect.stringContaining(`>${text}<`)
    expect(await client.call(operation, payload(text, operation))).toEqual({ body })
  }
}

/** The same, for the application behind a client port. */
export async function postAll(call, operation) {
  for (const text of TEXTS) {
    const { status, body } = await call(operation, text)
    expect(status, body).toBe(operation === 'notify' ? 202 : 200)
    if (operation === 'echo') expect(textOf(body)).toBe(text)
  }
}

/** Waits for the last text, then demands every one, once and in order. */
export async function expectDelivered(calls) {
  await expect.poll(async () => textsOf(await calls()), PATIENCE).toContain(TEXTS.at(-1))
  expect(textsOf(await calls())).toEqual(TEXTS)
}

/** The second message is made to come late where the sender does not wait for each reply. */
export const reordering = (operation) => (operation === 'notify' ? { doom: secondComesLate } : {})

/** Nobody was refused, each kind of fault happened, and the link saw only what the policy lets it see. */
export function expectRoughPassage(link, row, { reordered }) {
  expect(refusals(link)).toEqual([])
  expectInterference(link)
  if (reordered) expect(wasReordered(link)).toBe(true)
  const readable = link.calls.some(({ body, answer }) => textOf(body + answer?.body))
  expect(readable).toBe(!row.policies?.includes('Encrypt'))
}
