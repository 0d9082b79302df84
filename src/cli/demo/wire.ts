import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { buffer } from 'node:stream/consumers'

export interface Posted {
  readonly status: number
  readonly auditId: string
  readonly body: string
}

export async function post(url: string, body: string, action = '""'): Promise<Posted> {
  const headers = { 'content-type': 'text/xml; charset=utf-8', soapaction: action }
  const response = await fetch(url, { method: 'POST', headers, body })
  return {
    status: response.status,
    auditId: response.headers.get('soapgate-audit-id') ?? '',
    body: await response.text(),
  }
}

/**
 * Stands for the network between the organisations. It passes each call on to the public listener and keeps
 * a copy, so the demo can show what travels, and can play the attacker who alters it or sends it again.
 */
export class Wire {
  /** The calls so far, with the id that the service port gave each. */
  readonly seen: { path: string; body: string; auditId: string }[] = []
  /** Changes the next call on its way. */
  alter: ((body: string) => string) | undefined
  /** How many copies of a call arrive: 0 loses it, and 2 repeats it. */
  copies: (body: string) => number = () => 1
  target = ''
  private readonly server = createServer(async (request, response) => {
    try {
      const { alter } = this
      this.alter = undefined
      const original = (await buffer(request)).toString()
      const body = alter ? alter(original) : original
      const path = new URL(request.url ?? '/', this.target).pathname
      let reply: Posted | undefined
      for (let left = this.copies(body); left > 0; left--) {
        reply = await post(this.target + path, body, String(request.headers.soapaction ?? '""'))
        this.seen.push({ path, body, auditId: reply.auditId })
      }
      this.seen.splice(0, this.seen.length - 10)
      if (!reply) response.destroy()
      else response.writeHead(reply.status, { 'content-type': 'text/xml; charset=utf-8' }).end(reply.body)
    } catch {
      response.writeHead(502).end()
    }
  })

  async open(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening')
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`
  }

  close(): void {
    this.server.close().closeAllConnections()
  }
}
