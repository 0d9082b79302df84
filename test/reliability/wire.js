// WS-ReliableMessaging as text, which shares no code with the gateway: a source to call a service port with, and a
// destination for a client port to call.
import { randomUUID } from 'node:crypto'
import { expect } from 'vitest'
import {
  clientPort,
  envelope,
  payload,
  post,
  runGateway,
  SOAP11,
  servicePort,
  stubServer,
} from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { addressing, signed, WSA, WSU } from '../support/signer.js'
import { SOON } from './link.js'

const RM = {
  1.1: 'http://docs.oasis-open.org/ws-rx/wsrm/200702',
  '2005/02': 'http://schemas.xmlsoap.org/ws/2005/02/rm',
}
export const ANONYMOUS = `${WSA}/anonymous`
const QUICK = { retryAfter: '10ms', retryAtMost: '40ms' }
export const HOUR = 3_600_000

export const newId = () => `urn:uuid:${randomUUID()}`
export const address = (url, more = '') => `<a:Address xmlns:a="${WSA}">${url}</a:Address>${more}`
export const valueIn = (xml, local) => new RegExp(`<(?:\\w+:)?${local}(?: [^>]*)?>([^<]*)<`).exec(xml)?.[1]
export const textsAt = ({ calls }) => calls.map(({ body }) => valueIn(body, 'text'))
export const until = (read) => expect.poll(read, SOON)

/** The acknowledged ranges, as in `1-2 4-4`. */
export const rangesIn = ({ body }) =>
  Array.from(body.matchAll(/Lower="(\d+)" Upper="(\d+)"/g), ([, lower, upper]) => `${lower}-${upper}`).join(
    ' ',
  )

/** A clock that runs, and can be put forward. */
export function clock(ahead = 0) {
  const now = () => Date.now() + now.ahead
  return Object.assign(now, { ahead })
}

export function elements(version) {
  const ns = RM[version]
  const element = (local, content) => {
    const id = /^(Sequence|AckRequested)/.test(local) ? ` wsu:Id="rm-${randomUUID()}"` : ''
    return `<r:${local} xmlns:r="${ns}"${id}>${content}</r:${local}>`
  }
  const about = (local, id, more = '') => element(local, `<r:Identifier>${id}</r:Identifier>${more}`)
  const range = ([lower, upper]) => `<r:AcknowledgementRange Lower="${lower}" Upper="${upper}"/>`
  return {
    ns,
    element,
    about,
    sequence: (id, number, more = '') =>
      about('Sequence', id, `<r:MessageNumber>${number}</r:MessageNumber>${more}`),
    ack: (id, ranges, more = '') => about('SequenceAcknowledgement', id, ranges.map(range).join('') + more),
  }
}

/** Signed with `key`, if there is one. `wsa` has the addressing headers. */
export function message({ wsa, headers = '', body = '', soap = SOAP11, key, ...options }) {
  const all = addressing(wsa) + headers
  return key
    ? signed({ body, headers: all, ns: soap, key, ...options })
    : envelope(body, { headers: all, ns: soap }).replace('<s:Envelope', `$& xmlns:wsu="${WSU}"`)
}

/** Stops a gateway, and starts it again on the same store. */
export async function restart(gateway, options) {
  await gateway.close()
  return runGateway(gateway.file, options)
}

/**
 * A service port, and the means to call it. `key` signs, under DSig.
 * `partner` is a server under the port's callbacks, at `partner.url/replies`.
 */
export async function destination({ version = '1.1', soap, key, reliability, port, now, files } = {}) {
  const partner = await stubServer(() => ({ status: 202 }))
  const service = await servicePort(
    {
      policies: key ? ['DSig', 'ReliableMsg'] : ['ReliableMsg'],
      reliability: { ...QUICK, ...(version !== '1.1' && { version }), ...reliability },
      callbacks: `${partner.url}/replies`,
      ...port,
    },
    { now, files },
  )
  const rm = elements(version)
  const write = (action, { wsa, ...rest } = {}) =>
    message({ soap, key, wsa: { Action: action, MessageID: newId(), ...wsa }, ...rest })
  const call = (text) => it.service.call('service', text)
  const control = (name, options) => call(write(`${rm.ns}/${name}`, options))
  const plain = (text, { operation = 'notify', ...options } = {}) =>
    write(`urn:soapgate:echo:${operation}`, { body: payload(text, operation), ...options })
  const numbered = (id, number, { text = number, headers = '', last, ...options } = {}) =>
    plain(text, { headers: rm.sequence(id, number, last ? '<r:LastMessage/>' : '') + headers, ...options })
  const askToCreate = ({ acksTo = address(ANONYMOUS), offer, more = '', ...options } = {}) => {
    const offered = offer ? `<r:Offer><r:Identifier>${offer}</r:Identifier></r:Offer>` : ''
    const body = rm.element('CreateSequence', `<r:AcksTo>${acksTo}</r:AcksTo>${more}${offered}`)
    return control('CreateSequence', { body, ...options })
  }
  const it = {
    rm,
    service,
    partner,
    backend: service.backend,
    call,
    write,
    control,
    plain,
    numbered,
    askToCreate,
    async create(options) {
      const { body, record } = await askToCreate(options)
      expect(record.reason).toBe(null)
      return valueIn(body, 'Identifier')
    },
    send: (...all) => call(numbered(...all)),
    ask: (id, options) => control('AckRequested', { headers: rm.about('AckRequested', id), ...options }),
    acknowledge: (id, ranges, options) =>
      control('SequenceAcknowledgement', { headers: rm.ack(id, ranges), ...options }),
    end: (name, id, options) => control(name, { body: rm.about(name, id), ...options }),
    delivered: () => textsAt(service.backend),
  }
  return it
}

/** `fault` is the subcode, or the code of a fault that has none. */
export function expectRefused({ fault, record }, name, code) {
  expect([fault?.subcode?.local ?? fault?.code, record.verdict, record.code]).toEqual([name, 'refused', code])
}

export const deaths = async (gateway) =>
  (await gateway.records()).filter(({ code }) => code === 'DEAD_LETTER').map(({ reason }) => reason)

/**
 * A client port, and a `partner` that makes sequences and acknowledges each message. Set `on[name]`, where the name is
 * the end of a request's action, to a function that answers it otherwise. With `signs`, both sides are under DSig.
 */
export async function source({ version = '1.1', signs, reliability, port, now } = {}) {
  const rm = elements(version)
  const key = signs ? testKeys().service : undefined
  const seen = []
  const answer = (action, { status, wsa, ...options }) => ({
    status,
    body: message({ key, wsa: { Action: action, ...wsa }, ...options }),
  })
  const ack = (id, ranges, { more, ...options } = {}) =>
    answer(`${rm.ns}/SequenceAcknowledgement`, { headers: rm.ack(id, ranges, more), ...options })
  const respond = (name, id, { messageId }, options) =>
    answer(`${rm.ns}/${name}Response`, {
      body: rm.about(`${name}Response`, id),
      wsa: { RelatesTo: messageId },
      ...options,
    })
  const fault = (code, { messageId }, options) =>
    answer(`${WSA}/soap/fault`, {
      status: 500,
      body: `<s:Fault xmlns:r="${rm.ns}"><faultcode>${code}</faultcode><faultstring>no</faultstring></s:Fault>`,
      wsa: messageId && { RelatesTo: messageId },
      ...options,
    })
  const usual = (one) => {
    if (one.name === 'CreateSequence') return respond(one.name, newId(), one)
    if (version === '1.1' && one.name.endsWith('Sequence')) return respond(one.name, one.id, one)
    return one.number ? ack(one.id, [[one.number, one.number]]) : { status: 202 }
  }
  const on = {}
  const partner = await stubServer(({ body }) => {
    const [, id, number] = /Identifier>([^<]*)<\/\w+:Identifier><\w+:MessageNumber>(\d+)/.exec(body) ?? []
    const one = {
      name: valueIn(body, 'Action').replace(/.*[/:]/, ''),
      messageId: valueIn(body, 'MessageID'),
      id: id ?? valueIn(body, 'Identifier'),
      number: number && Number(number),
      text: valueIn(body, 'text'),
      body,
    }
    seen.push(one)
    return (on[one.name] ?? usual)(one)
  })
  const application = await stubServer(() => ({ status: 204 }))
  const client = await clientPort(
    partner.url,
    {
      policies: signs ? ['DSig', 'ReliableMsg'] : ['ReliableMsg'],
      reliability: { ...QUICK, ...(version !== '1.1' && { version }), ...reliability },
      callbacks: `${application.url}/answers`,
      ...port,
    },
    { now },
  )
  const it = {
    rm,
    client,
    partner,
    application,
    on,
    seen,
    usual,
    answer,
    ack,
    respond,
    fault,
    later: { 'soapgate-reply-to': `${application.url}/answers/1` },
    named: (name) => seen.filter((one) => one.name === name),
    send: (text, { operation = 'notify', headers, own } = {}) =>
      it.client.call('client', envelope(payload(text, operation), { headers: own }), { headers }),
    /** Posts to the client port's address for replies. */
    async tell({ body }) {
      const result = await post(`${it.client.urls.public}/.replies/client`, body)
      return { ...result, record: (await it.client.records({ id: result.headers['soapgate-audit-id'] }))[0] }
    },
  }
  return it
}
