// Reads a request's body, within the bounds on its size, its pace and the gateway's load.
import type { IncomingMessage } from 'node:http'
import { Refusal } from '../policies/refusal.ts'
import { Gatherer } from '../xml/index.ts'
import { tooLarge } from './http.ts'
import type { Claim } from './load.ts'

/** What must arrive in each `bodyPause`. */
const STEP_BYTES = 4096

/** After a refusal the rest is read and dropped, so that the sender gets to see the fault. */
export function readBody(request: IncomingMessage, limit: number, claim: Claim): Promise<Buffer | Refusal> {
  const { bodyPause, bodyTime } = claim.capacity
  return new Promise((resolve) => {
    let chunks: Gatherer | undefined = new Gatherer()
    let size = 0
    let sizeAtStep = 0
    const deadline = performance.now() + bodyTime
    let stepDeadline = performance.now() + bodyPause
    let timer: NodeJS.Timeout | undefined

    const end = (result: Buffer | Refusal) => {
      if (!chunks) return
      chunks = undefined
      clearTimeout(timer)
      if (result instanceof Refusal) claim.holdOnly(0)
      resolve(result)
    }
    const attempt = (step: () => void) => {
      try {
        if (chunks) step()
      } catch (error) {
        end(error as Refusal)
      }
    }
    const watch = (now: number) => {
      if (now >= deadline) throw new Refusal('TOO_SLOW', `it was not complete after ${bodyTime} ms`)
      if (now >= stepDeadline)
        throw new Refusal('TOO_SLOW', `fewer than ${STEP_BYTES} bytes of it came in ${bodyPause} ms`)
      // If it was the gateway that stalled, what came meanwhile is read before the sender is judged.
      const later = () => {
        const due = performance.now()
        setImmediate(attempt, () => watch(due))
      }
      timer = setTimeout(later, Math.max(1, Math.min(deadline, stepDeadline) - performance.now()))
    }

    attempt(() => {
      const stated = Number(request.headers['content-length'] ?? 0)
      if (stated > limit) throw tooLarge(limit)
      claim.enter(request.socket.remoteAddress)
      // Only what has come is held, or else a stated length alone would take room from others.
      claim.check(stated)
      watch(0)
    })
    request.on('data', (chunk: Buffer) =>
      attempt(() => {
        size += chunk.length
        if (size > limit) throw tooLarge(limit)
        claim.take(chunk.length)
        chunks?.add(chunk)
        if (size < sizeAtStep + STEP_BYTES) return
        sizeAtStep = size
        stepDeadline = performance.now() + bodyPause
      }),
    )
    request.on('end', () => chunks && end(chunks.bytes()))
    request.on('error', () =>
      end(new Refusal('HTTP', 'the connection closed before the message was complete')),
    )
  })
}
