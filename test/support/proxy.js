import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import { connect } from 'node:net'

/**
 * A forward proxy on loopback, which goes only to loopback. `seen` has each request line. With `credentials`
 * (`user:password`) it demands them. Set `refuse` to a status, or to `hang`. `tls` is passed to node:https.
 */
export async function startProxy({ credentials, tls } = {}) {
  const server = tls ? createTlsServer(tls) : createServer()
  const wanted = credentials && `Basic ${Buffer.from(credentials).toString('base64')}`
  const sockets = new Set()
  const refusalOf = ({ method, url, headers }, { hostname }) => {
    proxy.seen.push(`${method} ${url}`)
    if (headers['proxy-authorization'] !== wanted) return 407
    return ['127.0.0.1', 'localhost'].includes(hostname) ? proxy.refuse : 403
  }

  server.on('connection', (socket) => sockets.add(socket))
  server.on('request', (incoming, outgoing) => {
    const target = new URL(incoming.url)
    const status = refusalOf(incoming, target)
    if (status === 'hang') return
    if (status) return outgoing.writeHead(status, { 'content-type': 'text/html' }).end('<p>No')
    const { 'proxy-authorization': _, ...headers } = incoming.headers
    const onward = request(target, { method: incoming.method, headers, agent: false }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    )
    incoming.pipe(onward.on('error', () => outgoing.destroy()))
  })
  server.on('connect', (incoming, socket) => {
    const target = new URL(`tcp://${incoming.url}`)
    const status = refusalOf(incoming, target)
    socket.on('error', () => {})
    if (status === 'hang') return
    if (status) return socket.end(`HTTP/1.1 ${status} No\r\nContent-Length: 0\r\n\r\n`)
    const onward = connect(target.port, '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 Connection established\r\n\r\n')
      socket.pipe(onward).pipe(socket)
    })
    sockets.add(onward.on('error', () => socket.destroy()))
  })

  await once(server.listen(0, '127.0.0.1'), 'listening')
  const proxy = {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`,
    seen: [],
    refuse: undefined,
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  }
  return proxy
}
