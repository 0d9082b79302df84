// The calls that a client port stores, or whose answers it expects later.

import { Refusal } from '../../policies/refusal.ts'
import { type Addressing, isElsewhere } from '../../soap/addressing.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { faultEnvelope } from '../../soap/fault.ts'
import { headerValue, readSoapHeaders } from '../../soap/http.ts'
import { fromStored, toStored } from '../../soap/package.ts'
import { SOAP11, SOAP12 } from '../../soap/version.ts'
import { Background } from '../durable/background.ts'
import { isCallback } from '../durable/callbacks.ts'
import { keepAddressing } from '../durable/kept.ts'
import { decode, nameOf } from '../durable/records.ts'
import type { Exchange } from '../exchange.ts'
import { type HttpRequest, parseMessage } from '../http.ts'
import type { Partners } from '../partners.ts'
import type { Port } from '../ports/port.ts'
import type { Runtime } from '../runtime.ts'
import { type Callback, Expected } from './expected.ts'
import { Intake } from './intake.ts'
import { Lines } from './lines.ts'
import { Outcomes, type Settled, settledSpace } from './outcomes.ts'
import { ReplyEndpoint, repliesPath } from './reply-endpoint.ts'
import { type Outgoing, Transmission } from './transmission.ts'

/** Where the application wants the answer, if not on its connection. */
export function callbackOf(
  { headers }: HttpRequest,
  own: Addressing | undefined,
  port: Port,
): Callback | undefined {
  const stated = headerValue(headers, 'soapgate-reply-to')?.trim()
  // A port with no callbacks leaves the application's ReplyTo to the partner.
  const addressed =
    port.callbacks.length > 0 && own?.replyTo && isElsewhere(own.replyTo, own.version)
      ? own.replyTo.address
      : undefined
  const address = stated || addressed
  if (!address) return undefined
  if (!isCallback(port.callbacks, address))
    throw new Refusal('REPLY_ADDRESS', `${address} is not under the port's callbacks`)
  return { address, addressing: own && keepAddressing({ ...own, faultTo: undefined }) }
}

export class Source {
  readonly background: Background
  readonly expected: Expected
  readonly endpoint: ReplyEndpoint
  private readonly intake: Intake

  constructor(port: Port, runtime: Runtime, partners: Partners) {
    const background = new Background(port, runtime)
    this.background = background
    this.expected = new Expected(background)
    this.intake = new Intake(runtime.store, background.queue, port.name)
    const transmission = new Transmission(background, partners, this.expected, () => this.replyAddress)
    const lines = new Lines(background, transmission, new Outcomes(background, this.expected))
    this.endpoint = new ReplyEndpoint(background, partners, this.expected, lines)
  }

  get replyAddress(): string {
    const { port, runtime } = this.background
    return runtime.publicUrl() + repliesPath(port)
  }

  /** Stores the message, and returns its id. */
  async store(job: Outgoing, envelope: Envelope, request: HttpRequest, exchange: Exchange): Promise<string> {
    const { queue, dispatcher, port } = this.background
    const key = headerValue(request.headers, 'idempotency-key')
      ?.trim()
      .replace(/^"(.*)"$/, '$1')
    if (key === '' || (key?.length ?? 0) > 255)
      throw new Refusal('HTTP', 'an Idempotency-Key must have 1 to 255 characters')
    const isMultipart = readSoapHeaders(request.headers).mediaType.startsWith('multipart/')
    const once =
      key === undefined
        ? undefined
        : {
            key,
            digest: nameOf(
              // A sender picks a new boundary each time.
              (isMultipart ? toStored(parseMessage(request, port.party.limits)) : request.body).toString(
                'latin1',
              ),
              job.callback?.address,
              ...(job.to ? [job.to] : []),
            ),
          }
    let id = once && (await this.intake.earlier(job, once))
    if (!id) {
      const body = toStored(envelope)
      if (!(await queue.reserve(body.length)))
        throw new Refusal('QUEUE_FULL', 'the port holds all that reliability.maxHeldBytes allows')
      exchange.begin()
      id = await this.intake.add(job, body, once, dispatcher.bell(job.lane))
      dispatcher.wake(job.lane)
    }
    exchange.outcome = id === job.id ? 'queued' : 'duplicate'
    exchange.note('Queued', { messageId: id })
    return id
  }

  async replyTo(id: string): Promise<Envelope> {
    const { waiting, queue, port, store } = this.background
    const settled = await store.get(settledSpace(port.name), id)
    const entry = await waiting.for(queue.spaces.replies, id, settled ? 0 : port.timeout)
    if (entry) return fromStored(decode(entry.value).body)
    if (settled)
      return faultEnvelope(decode<Settled>(settled.value).fields.soap === '1.2' ? SOAP12 : SOAP11, {
        code: 'Sender',
        reason: `The message ${id} is settled, and its answer is no longer kept. Do not ask again.`,
      })
    throw new Refusal(
      'TIMEOUT',
      `no reply came within ${port.timeout} ms. The message ${id} is stored, and is sent until the partner has it; ask again only with the same Idempotency-Key`,
    )
  }
}
