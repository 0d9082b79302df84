// HTTP messages as the pipelines see them, free of any framework.

import { gunzipSync, inflateRawSync, inflateSync } from 'node:zlib'
import type { Certificate } from '../pki/index.ts'
import { Refusal } from '../policies/refusal.ts'
import type { MessageLimits } from '../policies/security/party.ts'
import { Envelope } from '../soap/envelope.ts'
import { type HttpHeaders, headerValue, readSoapHeaders } from '../soap/http.ts'
import { type Body, bytesOf } from '../soap/outflow.ts'
import { readPackage } from '../soap/package.ts'
import type { Tally } from '../xml/index.ts'
import type { Claim } from './load.ts'

export interface HttpMessage {
  readonly headers: HttpHeaders
  readonly body: Buffer
  /** The call whose load it is part of. That has the bytes of `body` already. */
  readonly claim?: Claim | undefined
  readonly isReply?: boolean
}

export interface HttpRequest extends HttpMessage {
  readonly remote: string | undefined
  readonly clientCertificates?: readonly Certificate[] | undefined
}

export interface HttpReply {
  readonly status: number
  readonly headers: Record<string, string>
  readonly body: Body
}

export const ACCEPTED = (): HttpReply => ({ status: 202, headers: {}, body: Buffer.alloc(0) })

export const tooLarge = (limit: number) =>
  new Refusal('TOO_LARGE', `the message is larger than the limit of ${limit} bytes`)

/** The one parse that a message gets. */
export function parseMessage(message: HttpMessage, limits: MessageLimits): Envelope {
  const { charset, mediaType } = readSoapHeaders(message.headers)
  if (message.body.length === 0) throw new Refusal('MALFORMED', 'the message is empty')
  const body = inflated(message, limits.bytes)
  const tally = tallyFor(message, body)
  const counted = { ...limits, tally }
  const envelope = mediaType.startsWith('multipart/')
    ? readPackage(headerValue(message.headers, 'content-type') as string, body, counted)
    : Envelope.parse(body, { limits: counted, charset })
  envelope.tally = tally
  // A part that is included many times is written as many.
  if (envelope.included.size > 0) tally.take?.(2 * Math.max(0, binaryBytes(envelope) - body.length), false)
  return envelope
}

/** The size of a parsed message once it is inflated and its parts are included. */
export const fullSize = (envelope: Envelope) =>
  Math.max(envelope.tally?.bytes ?? 0, envelope.included.size > 0 ? binaryBytes(envelope) : 0)

function binaryBytes({ root }: Envelope): number {
  let bytes = 0
  root.walk((element) => {
    bytes += element.binary()?.length ?? 0
  })
  return bytes
}

/** Takes room for the text, and then for each part of the tree as it is built. */
function tallyFor({ claim, isReply, body: sent }: HttpMessage, body: Buffer): Tally {
  // A refusal after decryption cannot say that it is for load, so that stage has more room.
  const take = (bytes: number, decrypted: boolean) =>
    claim?.take(bytes, isReply ? 'reply' : decrypted ? 'internal' : undefined)
  take((body === sent ? 2 : 3) * body.length, false)
  return { bytes: body.length, elements: 0, attributes: 0, take }
}

/** Reads an answer that a pipeline gave inside this process. */
export const parseReply = ({ headers, body }: HttpReply, limits: MessageLimits) =>
  parseMessage({ headers, body: bytesOf(body) }, limits)

/** Every action that a message states outside its envelope. */
export const statedActions = ({ headers }: HttpMessage, envelope: Envelope | undefined): string[] => [
  ...new Set([...readSoapHeaders(headers).actions, ...(envelope?.actions ?? [])]),
]

/** .NET and IIS leave out zlib's header, whose first two bytes name the method and are a multiple of 31. */
const deflateOf = ([first = 0, second = 0]: Buffer) =>
  first % 16 === 8 && (first * 256 + second) % 31 === 0 ? inflateSync : inflateRawSync

function inflated({ headers, body }: HttpMessage, limit: number): Buffer {
  const encoding = headerValue(headers, 'content-encoding')?.trim().toLowerCase() || 'identity'
  if (encoding === 'identity') return body
  const inflate = /^(x-)?gzip$/.test(encoding)
    ? gunzipSync
    : encoding === 'deflate'
      ? deflateOf(body)
      : undefined
  if (!inflate) throw new Refusal('HTTP', `the Content-Encoding "${encoding}" is not supported`)
  try {
    return inflate(body, { maxOutputLength: limit })
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit)
    throw new Refusal('HTTP', `the body is not valid ${encoding}`)
  }
}
