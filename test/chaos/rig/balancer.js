import { once } from 'node:events'
import { Agent, createServer, request } from 'node:http'
import { pipeline } from 'node:stream'

/** One lasting address for the origins that `targets()` gives, in turn. It never retries: a failure cuts the call. */
export async function startBalancer(targets) {
  const agent = new Agent({ keepAlive: true })
  let turn = 0
  const server = createServer((incoming, outgoing) => {
    const origins = targets()
    if (origins.length === 0) return outgoing.destroy()
    const { method, url, headers } = incoming
    const call = request(origins[turn++ % origins.length] + url, { method, headers, agent }, (answer) =>
      pipeline(answer, outgoing.writeHead(answer.statusCode, answer.headers), () => {}),
    )
    call.on('error', () => outgoing.destroy())
    pipeline(incoming, call, () => {})
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close().closeAllConnections()
      agent.destroy()
    },
  }
}
