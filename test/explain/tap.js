import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/** Passes TCP on to `url`. `take` returns the bytes that have gone each way since it was last called. */
export async function startTap(url) {
  const { hostname, port } = new URL(url)
  const seen = { sent: [], received: [] }
  const sockets = new Set()
  const server = createServer((caller) => {
    const callee = connect(Number(port), hostname)
    for (const [from, to, chunks] of [
      [caller, callee, seen.sent],
      [callee, caller, seen.received],
    ]) {
      sockets.add(from)
      from.on('data', (chunk) => chunks.push(chunk)).on('error', () => to.destroy())
      from.pipe(to)
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    take: () => ({
      sent: Buffer.concat(seen.sent.splice(0)),
      received: Buffer.concat(seen.received.splice(0)),
    }),
    close() {
      server.close()
      for (const socket of sockets) socket.destroy()
    },
  }
}
