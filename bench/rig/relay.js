// Stands between the caller and the gateway under test. On a machine whose cores share a processor, the caller's own
// cryptography would slow the gateway. So a batch is made first, then run while nothing else is, and its replies are
// verified afterwards.
import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { Pool } from 'undici'
import { ACTION } from './order.js'

/** And not a message that sets up a conversation or a sequence. */
const isOrder = ({ headers }) => headers.soapaction === `"${ACTION}"`

export async function startRelay(target) {
  const pool = new Pool(target)
  let hold
  let passed = 0
  async function pass({ request, body }) {
    const { 'content-type': type, soapaction } = request.headers
    const reply = await pool.request({
      method: 'POST',
      path: request.url,
      headers: { 'content-type': type, soapaction },
      body,
    })
    if (isOrder(request)) passed++
    return { status: reply.statusCode, body: await reply.body.bytes() }
  }
  const answer = ({ response }, { status, body }) =>
    response.writeHead(status, { 'content-type': 'text/xml; charset=utf-8' }).end(body)
  const server = createServer(async (request, response) => {
    const call = { request, response, body: await buffer(request) }
    if (hold && isOrder(request)) hold(call)
    else answer(call, await pass(call))
  })
  server.keepAliveTimeout = 600_000
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 2048 }), 'listening')

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** How many orders the gateway has answered. */
    passed: () => passed,
    /** Holds the next `count` orders, runs them inside `measured`, and returns what that does. */
    async batch(count, concurrency, measured) {
      const calls = []
      await new Promise((resolve) => {
        hold = (call) => calls.push(call) === count && resolve()
      })
      hold = undefined
      const waiting = calls.values()
      const replies = new Map()
      const worker = async () => {
        for (const call of waiting) replies.set(call, await pass(call))
      }
      const result = await measured(() => Promise.all(Array.from({ length: concurrency }, worker)))
      for (const [call, reply] of replies) answer(call, reply)
      return result
    },
    async close() {
      server.close().closeAllConnections()
      await pool.close()
    },
  }
}
