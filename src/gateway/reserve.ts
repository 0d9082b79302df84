// Free ports for those who must know one before they listen, or who will listen on it again.
import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'

const keepIdle = (socket: Socket) => socket.on('error', () => {}).unref()

/**
 * A port that was merely free may go to the next program that asks for any. This one has an idle connection until
 * the process ends: Linux then gives it only to a listener that names it, in any process.
 */
export async function reservePort(host = '127.0.0.1'): Promise<number> {
  const server = createServer(keepIdle)
  try {
    await once(server.listen(0, host), 'listening')
    const { address, port } = server.address() as AddressInfo
    await Promise.all([once(server, 'connection'), once(keepIdle(connect(port, address)), 'connect')])
    return port
  } finally {
    server.close()
  }
}

/** A reserved port on loopback, as a config writes it. */
export async function reserveAddress(): Promise<string> {
  return `127.0.0.1:${await reservePort()}`
}
