// Puts the pages of web ports and identity providers on a listener.
import type { FastifyRequest } from 'fastify'
import { Refusal } from '../../policies/refusal.ts'
import { readBody } from '../body.ts'
import { Exchange, type Recorder } from '../exchange.ts'
import type { Claim } from '../load.ts'
import { isLoopback } from '../loopback.ts'
import type { Routes } from '../routes.ts'
import { traceIdOf } from '../runtime.ts'
import { baseOf } from '../soap-edge.ts'
import type { WebPipeline, WebReply } from './messages.ts'
import { type Choice, refusalPage } from './pages.ts'
import { SIGN_OUT } from './site.ts'

export function serveWeb(
  routes: Routes,
  pipelines: readonly WebPipeline[],
  recorder: Recorder,
  publicUrl: string | undefined,
): void {
  for (const pipeline of pipelines) {
    const { port } = pipeline
    const prefix = (port.path ?? '').replace(/\/$/, '')
    const answer = async (request: FastifyRequest, claim: Claim): Promise<WebReply> => {
      const { raw, headers, socket, method, url } = request
      const remote = socket.remoteAddress
      const body = await readBody(raw, pipeline.maxBytes, claim)
      const exchange = new Exchange(port, recorder, remote, claim)
      exchange.trace = traceIdOf(headers)
      const base = baseOf(port, request, publicUrl)
      const next = (refusal: Refusal): Choice[] => {
        if (port.kind !== 'web') return []
        return [
          refusal.code === 'FORBIDDEN'
            ? { title: 'Sign out', url: base + prefix + SIGN_OUT }
            : { title: 'Start again', url: base + prefix },
        ]
      }
      const work = async () => {
        if (body instanceof Refusal) throw body
        const [, path = '', query = ''] = /^([^?]*)(\?.*)?$/s.exec(url) ?? []
        const rest = path.slice(prefix.length)
        const home = URL.canParse(base) ? new URL(base + prefix) : undefined
        // The router decodes a path before it matches, so it may have matched another spelling.
        if (!home || !path.startsWith(prefix) || !/^(\/|$)/.test(rest))
          throw new Refusal('HTTP', 'the address is not in its plain form')
        // Else a name that someone points at this machine would be taken for ours.
        if (!publicUrl && !isLoopback(home.hostname) && (port.kind === 'web' || port.tokenService?.passive)) {
          throw new Refusal('HTTP', `the host "${home.host}" is not this gateway's; set publicUrl`)
        }
        return pipeline.handle({ method, headers, body, remote, rest, query, home }, exchange)
      }
      return exchange.runAs(
        work,
        (refusal, masked) =>
          (masked ? undefined : exchange.answerWith?.(refusal)) ??
          refusalPage(refusal, masked, exchange.id, masked ? [] : next(refusal)),
      )
    }
    for (const path of pipeline.paths) if (prefix + path) routes.add(prefix + path, answer)
  }
}
