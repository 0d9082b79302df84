// A client port's address on the public listener, for replies and acknowledgements that do not come back on the
// request's connection. A message there counts only as the answer to a request that the port has sent.
import { Refusal } from '../../policies/refusal.ts'
import { identifierIn, rmHeaderBlocks } from '../../policies/reliability/headers.ts'
import { readAddressing } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import type { Background } from '../durable/background.ts'
import { restoreSent } from '../durable/kept.ts'
import type { Exchange } from '../exchange.ts'
import { ACCEPTED, type HttpReply, type HttpRequest, parseMessage } from '../http.ts'
import type { Answer } from '../partner.ts'
import type { Partners } from '../partners.ts'
import type { Port } from '../ports/port.ts'
import { replyMessageOf } from '../ports/routing.ts'
import type { Pipeline } from '../runtime.ts'
import type { Expectation, Expected } from './expected.ts'
import type { Lines } from './lines.ts'
import { controlPlansFor } from './transmission.ts'

export const repliesPath = ({ name }: Port) => `/.replies/${name}`

export class ReplyEndpoint implements Pipeline {
  /** Its callers are partners, who are told no more than at a service port. */
  readonly port: Port
  private readonly work: Background
  private readonly partners: Partners
  private readonly expected: Expected
  private readonly lines: Lines

  constructor(background: Background, partners: Partners, expected: Expected, lines: Lines) {
    const { port } = background
    this.port = { ...port, kind: 'service', path: repliesPath(port), wsdl: undefined, incoming: [] }
    this.work = background
    this.partners = partners
    this.expected = expected
    this.lines = lines
  }

  async handle(request: HttpRequest, exchange: Exchange): Promise<HttpReply> {
    const { queue, runtime } = this.work
    const { claim } = request
    const unread = claim?.bytes ?? 0
    const read = () => {
      claim?.holdOnly(unread)
      return parseMessage(request, this.port.party.limits)
    }
    const peeked = read()
    exchange.version = peeked.version
    const bare = !peeked.payload
    const acknowledgement = rmHeaderBlocks(peeked).find(({ local }) => local === 'SequenceAcknowledgement')
    const id = bare && acknowledgement ? identifierIn(acknowledgement) : readAddressing(peeked)?.relatesTo
    const expectation = id ? await this.expected.table.get(id) : undefined
    if (!id || !expectation)
      throw new Refusal(
        'UNEXPECTED_REPLY',
        id ? `no request or sequence "${id}" is waiting for an answer` : 'the message has no RelatesTo',
      )
    exchange.operation = bare ? 'wsrm:SequenceAcknowledgement' : expectation.operation
    const answer = await this.verify((first) => (first ? peeked : read()), id, expectation, exchange)
    // Anyone could have written it, and the true answer may yet come.
    if (!answer.verified)
      throw new Refusal('POLICY_UNMET', 'the fault is not protected as the policy demands')
    runtime.audit.check()

    const news = expectation.lane && answer.rm ? await this.lines.newsFor(expectation.lane, answer.rm) : []
    if (bare) {
      if (expectation.lane) await this.work.hand(expectation.lane, news)
      exchange.outcome = 'one-way'
      return ACCEPTED()
    }
    if (!expectation.answered && !(await queue.reserve(request.body.length)))
      throw new Refusal('QUEUE_FULL', 'the port holds all that reliability.maxHeldBytes allows')
    const { lane } = expectation
    const bell = lane ? this.work.dispatcher.bell(lane) : []
    exchange.outcome = (await this.expected.handOver(id, answer.envelope, answer.identity, [
      ...news,
      ...bell,
    ]))
      ? 'queued'
      : 'duplicate'
    if (lane) this.work.dispatcher.wake(lane)
    return ACCEPTED()
  }

  async close(): Promise<void> {}

  private async verify(
    read: (first: boolean) => Envelope,
    id: string,
    { operation: name, attempts, to }: Expectation,
    exchange: Exchange,
  ): Promise<Answer> {
    const { port } = this.work
    const operation = port.operations.find((one) => (one.name ?? name) === name)
    if (!operation) throw new Refusal('UNEXPECTED_REPLY', `the port no longer has the operation ${name}`)
    const [variant] = operation.policy.variants
    exchange.policy = operation.policy.hash
    let failure: unknown
    for (const attempt of attempts) {
      // Checking changes the tree, so each try reads the message anew.
      const envelope = read(attempt === attempts[0])
      const sent = restoreSent(attempt)
      const call = {
        plan: variant.request,
        context: sent.shared?.kind === 'context' ? sent.shared.context : undefined,
        messageId: envelope.payload && id,
        plansFor: () =>
          envelope.payload
            ? replyMessageOf({ operation, name, action: '' }, variant, envelope, undefined).plans
            : controlPlansFor(port, variant.request),
      }
      exchange.assertions = []
      try {
        const answer = await this.partners.at(to).check(envelope, call, sent, exchange)
        if (answer.verified || attempt === attempts.at(-1)) return answer
      } catch (error) {
        if (!(error instanceof Refusal)) throw error
        // The keys of another attempt fail first, so any other failure is nearer to the cause.
        if (!failure || !/^(KEY_UNKNOWN|CONTEXT_UNKNOWN)$/.test(error.code)) failure = error
      }
    }
    throw failure
  }
}
