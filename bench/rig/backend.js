import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'

/** Echoes each message, or takes it with 202. While `down` is set it cuts every connection. */
export async function startBackend(oneWay) {
  const server = createServer(async (request, response) => {
    if (backend.down) return response.destroy()
    const body = await buffer(request)
    backend.received++
    if (oneWay) response.writeHead(202).end()
    else response.setHeader('content-type', 'text/xml; charset=utf-8').end(body)
  })
  // This process is busy enough to close an idle connection just as the gateway uses it.
  server.keepAliveTimeout = 600_000
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const backend = {
    url: `http://127.0.0.1:${server.address().port}`,
    down: false,
    received: 0,
    close: () => server.close().closeAllConnections(),
  }
  return backend
}
