import { expect } from 'vitest'
import { explain } from '../../src/gateway/explain/index.ts'

export const explained = (gateway, message, { port = 'service', ...options } = {}) =>
  explain(gateway.config, port, Buffer.from(message), options)

/** Sends the message and explains it, and expects the same refusal from both, with no call of the backend. */
export async function refusedAlike(gateway, message, code, reason) {
  const before = gateway.backend.calls.length
  const { record, fault } = await gateway.call('service', message)
  expect(record).toMatchObject({ verdict: 'refused', code, reason: expect.stringMatching(reason) })
  expect(fault.reason).not.toMatch(reason)
  const explanation = await explained(gateway, message, { at: Date.parse(record.time) })
  expect(explanation).toMatchObject({ verdict: 'refused', doubt: null, code, reason: record.reason })
  expect(gateway.backend.calls).toHaveLength(before)
  return { ...explanation, record }
}

/** The names of the deciding alternative's assertions that have that result. */
export const namesWith = ({ alternatives }, result) =>
  alternatives[0].assertions.filter((one) => one.result === result).map(({ name }) => name)
