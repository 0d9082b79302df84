import { envelope, pair, payload } from '../support/gateway.js'

/**
 * Sends `message` through a client port and a service port with those settings, and returns the protected
 * `request` and `reply` that passed between them, with the application's `answer`.
 */
export async function overheard(settings, message = envelope(payload()), options = undefined) {
  const { client, wire } = await pair(settings, options)
  const answer = await client.call('client', message)
  const call = wire.calls.at(-1)
  if (answer.record.code) throw new Error(`the call was refused: ${answer.record.reason}`)
  return { request: call.body, reply: call.answer.body, answer }
}
