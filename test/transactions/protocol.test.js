// One port, against a coordinator, a participant and an initiator whose messages are written by hand.
import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { afterEach, describe, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { packagePath } from '../../src/paths.ts'
import {
  cleanUp,
  clientPort,
  envelope,
  payload,
  post,
  runGateway,
  servicePort,
  stubServer,
  writeConfig,
} from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { signed } from '../support/signer.js'
import { gate, resource, SOON } from './world.js'

afterEach(cleanUp)

const C = 'http://docs.oasis-open.org/ws-tx/wscoor/2006/06'
const AT = 'http://docs.oasis-open.org/ws-tx/wsat/2006/06'
const WSA = 'xmlns:a="http://www.w3.org/2005/08/addressing"'

const endpoint = (name, address, mark = 'one') =>
  `<${name}><a:Address ${WSA}>${address}</a:Address><a:ReferenceParameters ${WSA}><Mark xmlns="urn:peer">${mark}</Mark></a:ReferenceParameters></${name.split(' ')[0]}>`
const referenceIn = (text) => /<soapgate:Reference[^>]*>([^<]*)</.exec(text)[1]
const header = (reference) => (reference ? `<Reference xmlns="urn:soapgate">${reference}</Reference>` : '')
const cli = (...words) =>
  promisify(execFile)(process.execPath, [
    packagePath('dist', 'cli', 'main.js'),
    'transactions',
    ...words,
  ]).catch((error) => error)

async function start(settings, { now } = {}) {
  const backend = await resource()
  const peer = await stubServer(({ body }) =>
    body.includes('Register>')
      ? {
          body: envelope(
            `<c:RegisterResponse xmlns:c="${C}">${endpoint('c:CoordinatorProtocolService', peer.coordinator, peer.mark)}</c:RegisterResponse>`,
          ),
        }
      : { status: 202 },
  )
  peer.coordinator = `${peer.url}/peer/2pc`
  const port = {
    backend: backend.url,
    transactions: `${backend.url}/tx`,
    policies: 'ATMandatory',
    callbacks: `${peer.url}/peer`,
    coordination: { retryAfter: '30ms', activation: true },
    ...settings,
  }
  const all = { gateway: await servicePort(port, { now }), backend, peer }
  const context = ({
    id = 'urn:tx:1',
    expires = '60000',
    type = AT,
    address = `${peer.url}/peer/register`,
    mark,
    more = '',
    registration = endpoint('c:RegistrationService', address, mark),
  } = {}) =>
    `<c:CoordinationContext xmlns:c="${C}" s:mustUnderstand="1" ${more}><c:Identifier>${id}</c:Identifier><c:Expires>${expires}</c:Expires><c:CoordinationType>${type}</c:CoordinationType>${registration}</c:CoordinationContext>`
  const protocol = async (body, headers = '') => {
    const answer = await post(`${all.gateway.urls.public}/.transactions/service`, envelope(body, { headers }))
    return { ...answer, code: answer.fault?.subcode?.local }
  }
  return Object.assign(all, {
    context,
    protocol,
    call: (options, operation) =>
      all.gateway.call('service', envelope(payload('hello', operation), { headers: context(options) })),
    /** The reference that the port's last Register gave. */
    participant: () => referenceIn(peer.calls.findLast(({ body }) => body.includes('Register>')).body),
    tell: (notice, reference, address = `${peer.url}/peer/from`) =>
      protocol(
        `<${notice} xmlns="${AT}"/>`,
        `<a:Action ${WSA}>${AT}/${notice}</a:Action>${endpoint(`a:From ${WSA}`, address)}${header(reference)}`,
      ),
    heard: () => peer.calls.map(({ body }) => /<(?:wsat|wscoor):(\w+)/.exec(body)[1]),
    activate: (more = '', type = AT) =>
      protocol(
        `<CreateCoordinationContext xmlns="${C}">${more}<CoordinationType>${type}</CoordinationType></CreateCoordinationContext>`,
      ),
    register: (reference, name, address = `${peer.url}/peer/${name}`) =>
      protocol(
        `<Register xmlns="${C}"><ProtocolIdentifier>${AT}/${name}</ProtocolIdentifier>${endpoint('ParticipantProtocolService', address)}</Register>`,
        header(reference),
      ),
  })
}

describe('a participant', () => {
  test.each([
    ['expired', { expires: '0' }, 'InvalidState'],
    [
      'of an unknown kind',
      { type: 'http://docs.oasis-open.org/ws-tx/wsba/2006/06/AtomicOutcome' },
      'InvalidProtocol',
    ],
    ['without an identifier', { id: '' }, 'InvalidParameters'],
    ['with an empty address', { address: '' }, 'InvalidParameters'],
    ['with a life that is no number', { expires: 'soon' }, 'InvalidParameters'],
    [
      'from a coordinator that is not under callbacks',
      { address: 'http://127.0.0.1:1/peer' },
      'CannotRegisterParticipant',
    ],
  ])('refuses a context that is %s', async (_, options, code) => {
    const { call, backend, peer } = await start()
    const { fault, record } = await call(options)
    expect([fault.subcode, record.verdict, backend.log, peer.calls]).toEqual([
      { ns: C, local: code },
      'refused',
      [],
      [],
    ])
  })

  test('refuses a call with no context, or two, unless the first is optional', async () => {
    const { gateway, context, backend } = await start()
    for (const headers of ['', context() + context()])
      expect((await gateway.call('service', envelope(payload(), { headers }))).fault.subcode.local).toBe(
        'InvalidParameters',
      )
    expect(backend.log).toEqual([])
    const optional = await start({ policies: 'ATOptional' })
    await optional.gateway.call('service')
    await optional.call()
    expect(optional.backend.calls.map(({ headers }) => 'soapgate-transaction' in headers)).toEqual([
      false,
      true,
    ])
  })

  test('does no work if its registration is refused, or leads outside callbacks', async () => {
    const { call, backend, peer } = await start()
    peer.coordinator = 'http://127.0.0.1:1/peer'
    expect((await call()).record.reason).toMatch(/not under the port's callbacks/)
    peer.respond = () => ({
      status: 500,
      body: envelope('<s:Fault><faultcode>s:Client</faultcode><faultstring>too late</faultstring></s:Fault>'),
    })
    expect((await call()).record).toMatchObject({
      code: 'TRANSACTION_REGISTRATION',
      reason: expect.stringContaining('too late'),
    })
    expect(backend.log).toEqual([])
  })

  test('refuses a context that the signature leaves out', async () => {
    const { gateway, context, backend } = await start({ policies: ['DSig', 'ATMandatory'] })
    expect((await gateway.call('service', signed({ headers: context() }))).record.reason).toMatch(
      /CoordinationContext> is not signed/,
    )
    expect(backend.log).toEqual([])
    expect((await gateway.call('service', signed({ headers: context({ more: 'wsu:Id="c"' }) }))).status).toBe(
      200,
    )
  })

  test("registers once for each transaction, and an identifier alone does not lead to another's", async () => {
    const { call, heard, backend, peer } = await start()
    await Promise.all([call(), call(), call()])
    expect((await call({}, 'notify')).status).toBe(202)
    expect([heard(), backend.held.size, backend.log.length]).toEqual([['Register'], 1, 4])
    expect(peer.calls[0].body).toMatch(/<Mark [^>]*IsReferenceParameter="true"/)
    await call({ mark: 'guessed' })
    expect(backend.held.size).toBe(2)
  })

  test('hears nobody who lacks its reference', async () => {
    const { call, tell, participant, backend } = await start()
    await call()
    const flipped = participant().replace(/.$/, (last) => (last === '0' ? '1' : '0'))
    for (const reference of ['', 'urn:tx:1', flipped, participant().replace('superior', 'durable')]) {
      expect((await tell('Rollback', reference)).code).toBe('InvalidParameters')
    }
    expect(backend.log).toEqual(['work'])
  })

  test("the key that a caller's context is given is no reference to another's transaction", async () => {
    const { call, participant, protocol, backend, peer } = await start()
    await call()
    const [, key, life] = participant().split('.')
    // With no dot in the address, the text that the key is made from has a reference's four parts.
    const [id, address] = [`x.${key}.${life}.y`, `${peer.url.replaceAll('.', '。')}/peer`]
    const registration = `<c:RegistrationService><a:Address ${WSA}>${address}</a:Address></c:RegistrationService>`
    await call({ id, registration })
    const shown = participant().split('.')[1]
    expect(shown).not.toBe(key)
    const fault = '<s:Fault><faultcode>s:Client</faultcode><faultstring>no</faultstring></s:Fault>'
    for (const rest of [[], [true]]) {
      const made = `${JSON.stringify([id, address, [], ...rest])}.${shown}`
      expect((await protocol(fault, header(made))).code).toBe('InvalidParameters')
    }
    expect(backend.log).toEqual(['work', 'work'])
  })

  test('does no work for a coordinator whose reference is too long to keep', async () => {
    const { call, backend, peer } = await start()
    peer.mark = 'x'.repeat(9000)
    expect([(await call()).record.reason, backend.log]).toEqual([expect.stringContaining('longer than'), []])
  })

  test('refuses a context of the 2003/09 draft whose Expires is no time', async () => {
    const { gateway, context, backend } = await start()
    const ns = (name) => `http://schemas.xmlsoap.org/ws/2003/09/${name}`
    const headers = context({ expires: 'soon', type: ns('wsat') }).replace(C, ns('wscoor'))
    const { fault } = await gateway.call('service', envelope(payload(), { headers }))
    expect([fault.subcode, backend.log]).toEqual([{ ns: ns('wscoor'), local: 'InvalidParameters' }, []])
  })

  test('rolls back again if work ends while the answer to a rollback is on its way', async () => {
    const { call, tell, participant, backend } = await start()
    const [work, answer] = [gate(), gate()]
    backend.afterWork = () => work.passed
    backend.answers.rollback = () => answer.passed
    const calling = call()
    await expect.poll(() => backend.log, SOON).toEqual(['work'])
    await tell('Rollback', participant())
    await expect.poll(() => backend.log, SOON).toEqual(['work', 'rollback'])
    work.open()
    expect((await calling).record.code).toBe('TRANSACTION_ABORTED')
    answer.open()
    await expect.poll(() => backend.log, SOON).toEqual(['work', 'rollback', 'rollback'])
  })

  test('under a policy for the protocol, hears nobody who does not sign the reference too', async () => {
    const { gateway, tell, register } = await start({ coordination: { policies: 'DSig', activation: true } })
    expect([(await tell('Commit', 'x')).code, (await register('x', 'Durable2PC')).code]).toEqual([
      'InvalidSecurity',
      'InvalidSecurity',
    ])
    await post(
      `${gateway.urls.public}/.transactions/service`,
      signed({ body: `<Commit xmlns="${AT}"/>`, headers: header('x') }),
    )
    expect((await gateway.records()).at(-1).reason).toBe('<Reference> is not signed')
  })

  test('takes no work once it has been asked to prepare', async () => {
    const { call, tell, participant, backend, heard } = await start()
    await call()
    await tell('Prepare', participant())
    await expect.poll(heard, SOON).toContain('Prepared')
    expect((await call()).fault.subcode.local).toBe('InvalidState')
    expect(backend.log.filter((step) => step === 'work')).toHaveLength(1)
  })

  test('rolls back at expiry, says so, and answers for a transaction that it has forgotten', async () => {
    let ahead = 0
    const { call, tell, participant, backend, heard, peer } = await start(
      {},
      { now: () => Date.now() + ahead },
    )
    await call()
    ahead = 61_000
    await expect.poll(() => [backend.held.size, heard().at(-1)], SOON).toEqual([0, 'Aborted'])
    await expect
      .poll(async () => {
        ahead += 200_000
        return (await tell('Commit', participant())).status
      }, SOON)
      .toBe(202)
    await expect
      .poll(() => [heard().at(-1), peer.calls.at(-1).url], SOON)
      .toEqual(['Committed', '/peer/from'])
    expect((await tell('Prepare', participant(), 'http://127.0.0.1:1/peer')).code).toBe('UnknownTransaction')
    expect(backend.committed).toEqual([])
  })

  test.each([
    ['commit', 'Rollback', 1],
    ['rollback', 'Commit', 0],
  ])(
    'once prepared never decides alone, until an operator forces a %s',
    async (action, contrary, committed) => {
      let ahead = 0
      const now = () => Date.now() + ahead
      const all = await start({}, { now })
      const {
        call,
        tell,
        participant,
        backend,
        heard,
        gateway: { file },
      } = all
      await call()
      const [id] = backend.held
      if (action === 'commit')
        expect(await cli('commit', file, id)).toMatchObject({
          code: 1,
          stderr: expect.stringContaining('only one that is in doubt'),
        })
      await tell('Prepare', participant())
      await expect.poll(heard, SOON).toContain('Prepared')
      await all.gateway.close()
      ahead = 7 * 86_400_000
      const before = heard().length
      all.gateway = await runGateway(file, { now })
      await expect.poll(() => heard().slice(before), SOON).toContain('Prepared')
      expect(JSON.parse((await cli(file, '--json')).stdout)).toMatchObject([
        { id, inDoubt: true, identifier: 'urn:tx:1' },
      ])
      expect(backend.held.size).toBe(1)

      expect((await cli(action, file, id)).stdout).toContain(id)
      await expect.poll(() => [backend.held.size, backend.committed.length], SOON).toEqual([0, committed])
      expect(await all.gateway.records({ operation: `operator:${action}` })).toMatchObject([
        ...(action === 'commit' ? [{ outcome: 'not-forwarded' }] : []),
        { outcome: 'one-way' },
      ])
      ahead += 86_400_000
      expect((await tell(contrary, participant())).code).toBe('InconsistentInternalState')
    },
  )
})

describe('a coordinator', () => {
  test('runs Completion, with volatile participants before durable ones, and an early read-only vote', async () => {
    const { activate, register, tell, peer } = await start()
    const registration = referenceIn((await activate()).body)
    const join = async (name, address) => referenceIn((await register(registration, name, address)).body)
    const [initiator, volatile, durable, idle] = [
      await join('Completion'),
      await join('Volatile2PC'),
      await join('Durable2PC'),
      await join('Durable2PC', `${peer.url}/peer/idle`),
    ]
    const said = () => [
      ...new Set(peer.calls.map(({ url, body }) => `${url.slice(6)} ${/<wsat:(\w+)/.exec(body)[1]}`)),
    ]
    expect(await join('Durable2PC')).toBe(durable)
    await tell('ReadOnly', idle)
    await tell('Commit', initiator)
    await expect.poll(() => peer.calls.length, SOON).toBeGreaterThan(1)
    expect(said()).toEqual(['Volatile2PC Prepare'])
    await tell('Prepared', volatile)
    await expect.poll(said, SOON).toContain('Durable2PC Prepare')
    expect((await register(registration, 'Durable2PC', `${peer.url}/peer/late`)).code).toBe(
      'CannotRegisterParticipant',
    )
    await tell('Prepared', durable)
    await expect
      .poll(() => said().slice(2).sort(), SOON)
      .toEqual(['Completion Committed', 'Durable2PC Commit', 'Volatile2PC Commit'])
  })

  test('lets nobody join or finish without the right reference, or from outside callbacks', async () => {
    const { activate, register, tell, peer } = await start()
    const registration = referenceIn((await activate()).body)
    const durable = referenceIn((await register(registration, 'Durable2PC')).body)
    await register(registration, 'Completion')
    const answers = [
      await register('', 'Durable2PC'),
      await register(durable, 'Completion'),
      await tell('Commit', registration),
      await tell('Commit', durable.replace('durable', 'completion')),
      await register(registration, 'PhaseZero'),
      await register(registration, 'Durable2PC', 'http://127.0.0.1:1/peer'),
      await register(registration, 'Completion', `${peer.url}/peer/second`),
    ]
    expect(answers.map(({ code }) => code)).toEqual([
      ...Array(4).fill('InvalidParameters'),
      'InvalidProtocol',
      'CannotRegisterParticipant',
      'CannotRegisterParticipant',
    ])
    expect(peer.calls).toEqual([])
  })

  test('lets only the caller that created a transaction register for Completion', async () => {
    const { gateway, peer } = await start({ coordination: { policies: 'DSig', activation: true } })
    const send = (key, body, headers) =>
      post(`${gateway.urls.public}/.transactions/service`, signed({ key, body, headers }))
    const { client: creator, service: other } = testKeys()
    const created = await send(
      creator,
      `<CreateCoordinationContext xmlns="${C}"><CoordinationType>${AT}</CoordinationType></CreateCoordinationContext>`,
    )
    const register = async (key, name) => {
      const body = `<Register xmlns="${C}"><ProtocolIdentifier>${AT}/${name}</ProtocolIdentifier>${endpoint('ParticipantProtocolService', `${peer.url}/peer`)}</Register>`
      const reference = header(referenceIn(created.body)).replace('>', ' wsu:Id="r">')
      return (await send(key, body, reference)).fault?.subcode.local
    }
    expect([
      await register(other, 'Completion'),
      await register(other, 'Durable2PC'),
      await register(creator, 'Completion'),
    ]).toEqual(['CannotRegisterParticipant', undefined, undefined])
  })

  test('does not tell a participant that has left that it is registered', async () => {
    const { activate, register, tell } = await start()
    const registration = referenceIn((await activate()).body)
    await tell('ReadOnly', referenceIn((await register(registration, 'Durable2PC')).body))
    expect((await register(registration, 'Durable2PC')).code).toBe('CannotRegisterParticipant')
  })

  test('keeps its bound when many come at once', async () => {
    const { call, backend, peer } = await start({ coordination: { maxTransactions: 2 } })
    const { respond } = peer
    const registrations = gate()
    peer.respond = (request) => registrations.passed.then(() => respond(request))
    let refused = 0
    const calls = Array.from({ length: 6 }, async (_, at) => {
      if ((await call({ id: `urn:tx:${at}` })).record.code === 'TRANSACTION_REFUSED') refused++
    })
    await expect.poll(() => refused + peer.calls.length, SOON).toBe(6)
    registrations.open()
    await Promise.all(calls)
    expect([refused, backend.log]).toEqual([4, ['work', 'work']])
  })

  describe('asked for a context under a CurrentContext', () => {
    const current = (context) => context.replaceAll('c:CoordinationContext', 'c:CurrentContext')

    test('is one participant above, for all that register below', async () => {
      const { activate, context, register, tell, participant, peer, backend } = await start()
      const { body } = await activate(`<Expires>90000</Expires>${current(context())}`)
      expect(body).toContain('>urn:tx:1<')
      expect(Number(/Expires>(\d+)</.exec(body)[1])).toBeLessThanOrEqual(60_000)
      const superior = participant()
      const below = referenceIn((await register(referenceIn(body), 'Durable2PC')).body)
      expect((await register(referenceIn(body), 'Completion')).code).toBe('CannotRegisterParticipant')
      const said = () => peer.calls.map(({ url, body }) => `${url.slice(6)} ${/<wsat:(\w+)/.exec(body)?.[1]}`)
      for (const [notice, reference, next] of [
        ['Prepare', superior, 'Durable2PC Prepare'],
        ['Prepared', below, '2pc Prepared'],
        ['Commit', superior, 'Durable2PC Commit'],
        ['Committed', below, '2pc Committed'],
      ]) {
        expect(said()).not.toContain(next)
        await tell(notice, reference)
        await expect.poll(said, SOON).toContain(next)
      }
      expect((await activate(current(context()))).code).toBe('CannotCreateContext')
      expect(backend.log).toEqual([])
    })

    test("leaves the backend's own work in that transaction to a registration of its own", async () => {
      const { activate, context, call, tell, participant, heard, backend } = await start()
      await activate(current(context()))
      await call()
      expect(heard()).toEqual(['Register', 'Register'])
      await tell('Prepare', participant())
      await expect.poll(() => backend.log, SOON).toEqual(['work', 'prepare'])
    })

    test('refuses one that is empty, expired or from outside callbacks', async () => {
      const { activate, context, peer } = await start()
      const answers = [
        await activate('<CurrentContext/>'),
        await activate(current(context({ expires: '0' }))),
        await activate(current(context({ address: `${peer.url}/else` }))),
      ]
      expect([answers.map(({ code }) => code), peer.calls]).toEqual([
        ['InvalidParameters', 'InvalidState', 'CannotRegisterParticipant'],
        [],
      ])
    })
  })

  test('presumes that a transaction which it has forgotten rolled back', async () => {
    let ahead = 0
    const { activate, register, tell, peer } = await start({}, { now: () => Date.now() + ahead })
    const durable = referenceIn((await register(referenceIn((await activate()).body), 'Durable2PC')).body)
    await tell('Aborted', durable)
    ahead = 600_000
    await tell('Prepared', durable)
    await expect
      .poll(() => peer.calls, SOON)
      .toMatchObject([{ url: '/peer/from', body: expect.stringContaining('Rollback') }])
  })

  test('creates transactions only where that is switched on, of the atomic kind, and within its bound', async () => {
    expect((await (await start({ coordination: {} })).activate()).code).toBe('CannotCreateContext')
    expect((await (await start({ allow: 'role:buyer' })).activate()).code).toBe('FailedAuthentication')
    const { activate } = await start({ coordination: { activation: true, maxTransactions: 1 } })
    const answers = [await activate('', 'urn:else'), await activate(), await activate()]
    expect(answers.map(({ code }) => code)).toEqual(['InvalidProtocol', undefined, 'CannotCreateContext'])
  })
})

test('a client port sends nothing without a live transaction of its own gateway', async () => {
  const partner = await stubServer()
  const { call } = await clientPort(partner.url, { policies: 'ATMandatory' })
  expect((await call('client')).record.code).toBe('TRANSACTION_INVALID')
  for (const id of ['', 'x', `client.${'0'.repeat(32)}.${'0'.repeat(16)}`]) {
    expect((await call('client', envelope(), { headers: { 'soapgate-transaction': id } })).record.code).toBe(
      'TRANSACTION_STATE',
    )
  }
  expect(partner.calls).toEqual([])
})

test.each([
  [{ policies: 'ATMandatory', callbacks: 'http://127.0.0.1:1' }, /add "transactions:"/],
  [{ policies: 'ATMandatory', transactions: 'http://127.0.0.1:1' }, /add "callbacks:"/],
  [{ transactions: 'http://127.0.0.1:1' }, /ever in a transaction/],
  [{ policies: ['ATMandatory', 'ReliableMsg'] }, /cannot travel in a sequence/],
  [
    { transaction: 'begin', key: 'service', coordination: { policies: ['DSig', 'SecureConversation'] } },
    /no conversation/,
  ],
  [{ transaction: 'begin', coordination: { policies: 'DSig' } }, /needs a key/],
])('the port %j stops the load', (settings, message) => {
  expect(() =>
    loadConfig(writeConfig({ ports: { a: { path: '/a', backend: 'http://127.0.0.1:1', ...settings } } })),
  ).toThrow(message)
})
