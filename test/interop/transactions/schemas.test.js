// What two gateways say to each other, and to an initiator, against the standards' schemas.
import { afterEach, describe, expect, test } from 'vitest'
import { Envelope } from '../../../src/soap/envelope.ts'
import { toXml } from '../../../src/xml/index.ts'
import { cleanUp, envelope, payload, post, SOAP11, SOAP12, stubServer } from '../../support/gateway.js'
import { expectValid } from '../data/validator.js'
import { startSite, startWire } from './site.js'

const DIALECTS = {
  1.1: {
    wscoor: 'http://docs.oasis-open.org/ws-tx/wscoor/2006/06',
    wsat: 'http://docs.oasis-open.org/ws-tx/wsat/2006/06',
    wsa: 'http://www.w3.org/2005/08/addressing',
    anonymous: 'http://www.w3.org/2005/08/addressing/anonymous',
    completion: '',
  },
  '2004/10': {
    wscoor: 'http://schemas.xmlsoap.org/ws/2004/10/wscoor',
    wsat: 'http://schemas.xmlsoap.org/ws/2004/10/wsat',
    wsa: 'http://schemas.xmlsoap.org/ws/2004/08/addressing',
    anonymous: 'http://schemas.xmlsoap.org/ws/2004/08/addressing/role/anonymous',
    completion: 'completion/',
  },
}
const CASES = Object.keys(DIALECTS).flatMap((version) => [
  [version, '1.1', SOAP11],
  [version, '1.2', SOAP12],
])

afterEach(cleanUp)

const eventually = (read) => expect.poll(read, { timeout: 30_000 })
const bodyOf = (xml) => Envelope.parse(xml).payload

describe.each(CASES)('WS-AtomicTransaction %s in SOAP %s', (version, _, ns) => {
  const { wscoor, wsat, wsa, anonymous, completion } = DIALECTS[version]

  function expectValidMessage(xml) {
    const { ns, local } = bodyOf(xml)
    expect([wscoor, wsat]).toContain(ns)
    expectValid(xml, [local, 'Action'])
  }

  test.each([
    ['a commit', 'prepared', false, ['Commit', 'Committed', 'Prepare', 'Prepared']],
    ['a no vote', 'aborted', false, ['Aborted', 'Prepare']],
    ['a read-only vote', 'readOnly', false, ['Prepare', 'ReadOnly']],
    ['a rollback', 'prepared', true, ['Aborted', 'Rollback']],
  ])('the context, the registration and %s', async (_, vote, faults, notices) => {
    const [near, far] = [await startWire(), await startWire()]
    const participant = await startSite({
      wire: far,
      callbacks: [near.url],
      port: { policies: ['ATMandatory'] },
      vote,
    })
    const coordinator = await startSite({
      wire: near,
      callbacks: [far.url],
      port: { transaction: 'begin' },
      partner: participant.url,
      client: { coordination: { version } },
      faults,
    })
    await post(coordinator.url, envelope(payload(), { ns }))

    const protocol = () =>
      [...near.calls, ...far.calls].filter(({ url }) => url.startsWith('/.transactions/'))
    await eventually(() =>
      protocol()
        .map(({ body }) => bodyOf(body).local)
        .sort(),
    ).toEqual([...notices, 'Register'].sort())
    for (const { body } of protocol()) expectValidMessage(body)
    expectValidMessage(protocol().find(({ body }) => bodyOf(body).local === 'Register').answer.body)
    const request = far.calls[0].body
    expect(
      Envelope.parse(request)
        .headers()
        .some((one) => one.is(wscoor, 'CoordinationContext')),
    ).toBe(true)
    expectValid(request, ['CoordinationContext', 'Expires', 'RegistrationService'])
  })

  /** A gateway that lets others create transactions, and the way to send it a message as their initiator. */
  async function activation() {
    const initiator = await stubServer(() => ({ status: 202 }))
    const { protocolUrl } = await startSite({
      wire: await startWire(),
      callbacks: [initiator.url],
      port: { policies: ['ATMandatory'] },
      coordination: { activation: true },
    })
    const send = (action, body, endpoint) => {
      const parameters = endpoint?.child(wsa, 'ReferenceParameters').elements() ?? []
      const headers = `<Action xmlns="${wsa}">${action}</Action>
        <MessageID xmlns="${wsa}">urn:uuid:${crypto.randomUUID()}</MessageID>
        <To xmlns="${wsa}">${protocolUrl}</To>
        <ReplyTo xmlns="${wsa}"><Address>${anonymous}</Address></ReplyTo>
        ${parameters.map((one) => toXml(one)).join('')}`
      return post(protocolUrl, envelope(body, { headers, ns }))
    }
    const ask = (name, content, endpoint) =>
      send(`${wscoor}/${name}`, `<${name} xmlns="${wscoor}">${content}</${name}>`, endpoint)
    const create = (type) => ask('CreateCoordinationContext', `<CoordinationType>${type}</CoordinationType>`)
    return { initiator, send, ask, create }
  }

  test.each([
    ['Commit', 'Committed'],
    ['Rollback', 'Aborted'],
  ])('activation, and Completion by %s', async (wish, outcome) => {
    const { initiator, send, ask, create } = await activation()
    const created = await create(wsat)
    expectValidMessage(created.body)
    const registered = await ask(
      'Register',
      `<ProtocolIdentifier>${wsat}/Completion</ProtocolIdentifier>
       <ParticipantProtocolService><Address xmlns="${wsa}">${initiator.url}</Address></ParticipantProtocolService>`,
      bodyOf(created.body).child(wscoor, 'CoordinationContext').child(wscoor, 'RegistrationService'),
    )
    expectValidMessage(registered.body)
    const coordinator = bodyOf(registered.body).child(wscoor, 'CoordinatorProtocolService')
    await send(`${wsat}/${completion}${wish}`, `<${wish} xmlns="${wsat}"/>`, coordinator)
    await eventually(() => initiator.calls.map(({ body }) => bodyOf(body).local)).toEqual([outcome])
    expectValidMessage(initiator.calls[0].body)
  })

  test('faults', async () => {
    const { send, create } = await activation()
    const replies = [
      await create('urn:unknown'),
      await send(`${wsat}/Prepared`, `<Prepared xmlns="${wsat}"/>`),
    ]
    expect(replies.map(({ fault }) => fault.subcode)).toMatchObject([
      { ns: wscoor, local: 'InvalidProtocol' },
      { ns: wscoor, local: 'InvalidParameters' },
    ])
    for (const { body } of replies) expectValid(body, ['Fault'])
  })
})
