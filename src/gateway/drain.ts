import type { ServerResponse } from 'node:http'
import { Outflow } from '../soap/outflow.ts'
import type { Claim } from './load.ts'
import type { WebReply } from './web/messages.ts'

export class Calls {
  private readonly calls = new Set<Promise<unknown>>()

  /** `call` never rejects. */
  add(call: Promise<unknown>): void {
    this.calls.add(call)
    call.then(() => this.calls.delete(call))
  }

  async finish(): Promise<void> {
    while (this.calls.size > 0) await Promise.all(this.calls)
  }
}

/**
 * The calls under way on one listener. Connections are no measure of them: a caller that has hung up leaves
 * a call that must still be recorded, and one that keeps its connection open must not hold up a shutdown.
 */
export class Drain {
  private readonly calls = new Calls()
  private finishing = false

  /** The call lasts until its work is done, and its response has left or has been abandoned. */
  async during(
    response: ServerResponse,
    work: Promise<WebReply>,
    alsoAmong: Calls,
    claim: Claim,
  ): Promise<WebReply> {
    let timer: NodeJS.Timeout | undefined
    const answered = work.then(({ body }) => {
      if (!Buffer.isBuffer(body) && !(body instanceof Outflow)) return
      claim.holdOnly(body.length)
      // A caller that does not read would hold its reply's memory for ever.
      timer = setTimeout(() => response.req.socket.destroy(), claim.capacity.bodyTime)
    })
    const call = Promise.allSettled([answered, gone(response)]).then(() => {
      clearTimeout(timer)
      claim.release()
    })
    this.calls.add(call)
    alsoAmong.add(call)
    const result = await work
    if (this.finishing || result.status === 408) response.setHeader('connection', 'close')
    return result
  }

  async finish(): Promise<void> {
    this.finishing = true
    await this.calls.finish()
  }
}

/** A response that waits behind another on its connection is not told when that connection ends. */
function gone(response: ServerResponse): Promise<void> {
  const { socket } = response.req
  return new Promise((resolve) => {
    const done = () => {
      socket.off('close', done)
      resolve()
    }
    if (socket.destroyed) return resolve()
    socket.setMaxListeners(0).once('close', done)
    response.once('close', done)
  })
}
