// A bad link between two parties on loopback.
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { Agent, request } from 'undici'

const FAULTS = ['dropRequest', 'dropReply', 'repeat', 'delay']
const PER_HOP = [
  'host',
  'connection',
  'keep-alive',
  'transfer-encoding',
  'content-length',
  'expect',
  'upgrade',
]

const endToEnd = (headers) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !PER_HOP.includes(name)))

/** In [0, 1), and the same for the same arguments. */
const draw = (...key) => createHash('sha256').update(key.join('/')).digest().readUInt32BE() / 2 ** 32

/**
 * An HTTP proxy that mistreats POSTs. Each fault has a rate from 0 to 1, and `seed` fixes which of them
 * befall the nth request:
 *
 * - `dropRequest` cuts the connection and forwards nothing.
 * - `dropReply` forwards the request, then cuts the connection. So does a target that cannot be reached.
 * - `repeat` forwards a copy once the request is answered, and discards the answer to that.
 * - `delay` holds the request until a later one has been answered, or for `holdMs` at most.
 *
 * A request for which `spare({ url, headers, body }, earlierCalls)` is true passes untouched, and one for which
 * `doom(request, earlierCalls)` is true is dropped. `target` and `rates` can be changed at any time.
 * A target with no path gets the request's. Every request takes `lagMs` longer.
 *
 * `calls` has each request in order of arrival, with its `faults` and the target's `answer`. `counts` has
 * `requests`, each fault by its name, and `reordered`: the held requests that a later one overtook.
 */
export async function lossyProxy(
  target,
  { seed = 1, holdMs = 200, lagMs = 0, spare = () => false, doom = () => false, ...rates } = {},
) {
  const dispatcher = new Agent()
  const held = new Set()
  let drawn = 0

  function faultsFor(call) {
    if (call.method !== 'POST' || spare(call, proxy.calls)) return []
    if (doom(call, proxy.calls)) return ['dropRequest']
    drawn++
    const faults = FAULTS.filter((fault) => draw(seed, drawn, fault) < (proxy.rates[fault] ?? 0))
    return faults.includes('dropRequest') ? ['dropRequest'] : faults
  }

  function hold(position) {
    return new Promise((resolve) => {
      const release = () => {
        clearTimeout(timer)
        held.delete(entry)
        resolve()
      }
      const entry = { position, release }
      const timer = setTimeout(release, holdMs)
      held.add(entry)
    })
  }

  function overtake(position) {
    for (const entry of held) {
      if (entry.position > position) continue
      proxy.counts.reordered++
      entry.release()
    }
  }

  /** Resolves to undefined if the target does not answer. */
  async function forward({ method, url, headers }, body) {
    try {
      const { origin, pathname } = new URL(proxy.target)
      const query = url.includes('?') ? url.slice(url.indexOf('?')) : ''
      const response = await request(origin + (pathname === '/' ? url : pathname + query), {
        method,
        headers: endToEnd(headers),
        body,
        dispatcher,
      })
      return { status: response.statusCode, headers: response.headers, bytes: await buffer(response.body) }
    } catch {
      return undefined
    }
  }

  async function handle(incoming, outgoing) {
    const bytes = await buffer(incoming)
    const { method, url, headers } = incoming
    const call = { method, url, headers, body: bytes.toString() }
    const faults = faultsFor(call)
    call.faults = faults
    const position = proxy.calls.push(call)
    proxy.counts.requests++
    for (const fault of faults) proxy.counts[fault]++

    if (faults.includes('dropRequest')) return outgoing.destroy()
    if (faults.includes('delay')) await hold(position)
    if (lagMs > 0) await sleep(lagMs)
    const answer = await forward(call, bytes)
    overtake(position)
    if (answer)
      call.answer = { status: answer.status, headers: answer.headers, body: answer.bytes.toString() }
    if (faults.includes('repeat')) void forward(call, bytes)
    if (!answer || faults.includes('dropReply')) return outgoing.destroy()
    outgoing.writeHead(answer.status, { ...endToEnd(answer.headers), 'content-length': answer.bytes.length })
    outgoing.end(answer.bytes)
  }

  // A sender may die in the middle of its request.
  const server = createServer((incoming, outgoing) =>
    handle(incoming, outgoing).catch(() => outgoing.destroy()),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const proxy = {
    url: `http://127.0.0.1:${server.address().port}`,
    target,
    rates,
    calls: [],
    counts: { requests: 0, dropRequest: 0, dropReply: 0, repeat: 0, delay: 0, reordered: 0 },
    async close() {
      server.close().closeAllConnections()
      await dispatcher.destroy()
      for (const { release } of held) release()
    },
  }
  return proxy
}
