// The log, the configurator and the registry.
import { describe, expect, onTestFinished, test } from 'vitest'
import { LOG_DATA } from '../../src/backends/supply-chain/logging.ts'
import { REGISTRY_DATA } from '../../src/backends/supply-chain/registry/records.ts'
import { toXml } from '../../src/xml/index.ts'
import { startServer } from '../support/backend.js'
import { envelope, post } from '../support/gateway.js'
import { getEvents, logEvent, NS, refresh, rows, tags, values } from './messages.js'
import { PASSWORDS, useSupplyChain } from './world.js'

const world = useSupplyChain()

const HOUR = 3_600_000

describe('the log', () => {
  const event = (DemoUserID, EventID = 'E1') => ({
    DemoUserID,
    ServiceID: 'Test',
    EventID,
    EventDescription: ' a &lt;b&gt; ',
  })
  const send = (fields, extra) => world.call(world.open('logging'), logEvent(fields, extra))

  test('takes a plain one-way call, and keeps its extra elements', async () => {
    expect(
      await send(event('extra'), '<x:Note xmlns:x="urn:x" level="2"><x:Text>hi</x:Text></x:Note>'),
    ).toMatchObject({ status: 202, body: '' })
    const { payload } = await world.call(world.open('logging'), getEvents('extra'))
    expect(rows(payload, 'LogEntry')).toEqual([
      [expect.stringMatching(/^\d{4}-.*Z$/), 'Test', 'E1', ' a <b> ', ''],
    ])
    expect(toXml(payload.descendants('urn:x', 'Note')[0])).toContain('level="2"><x:Text>hi</x:Text>')
  })

  test('stays readable after an extra element of a type that nobody knows', async () => {
    await send(
      event('typed'),
      `<x:Note xmlns:x="urn:x" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="x:Own"/>`,
    )
    expect(await world.entries('typed')).toMatchObject([{ event: 'E1' }])
  })

  test.each([
    ['lacks <EventID>', { DemoUserID: 'short', ServiceID: 'Test' }],
    ['may not hold', { ...event('long'), Mood: 'good' }],
  ])('logs that an invalid event %s', async (reason, fields) => {
    expect((await send(fields)).status).toBe(202)
    expect(await world.entries(fields.DemoUserID)).toMatchObject([
      {
        service: 'LoggingFacility.logEvent',
        event: 'InvalidEvent',
        description: expect.stringContaining(reason),
      },
    ])
  })

  test('stores a redelivered event once', async () => {
    const headers = { 'soapgate-message-id': 'one' }
    for (const _ of [1, 2])
      await post(`${world.backends.url}/logging`, envelope(logEvent(event('twice'))), { headers })
    expect(await world.entries('twice')).toHaveLength(1)
  })

  test('keeps an entry for a day', async () => {
    onTestFinished(() => Object.assign(world, { skew: 0 }))
    for (const hours of [0, 23, 25]) {
      world.skew = hours * HOUR
      await send(event('old', `H${hours}`))
      expect((await world.entries('old'))[0].event).toBe(hours < 24 ? 'H0' : 'H23')
    }
  })

  test('gives RepositoryMissingFault without its database, and loses no reliable event meanwhile', async () => {
    await world.without(LOG_DATA, 'entries', async () => {
      const { fault } = await world.call(world.open('logging'), getEvents('anyone'))
      expect(rows(fault.detail, 'getEventsFaultElement')).toEqual([['RepositoryMissing']])
      world.errors.length = 0
      expect((await world.call(world.internal('events'), logEvent(event('patient')))).status).toBe(202)
      await expect.poll(() => world.errors.length, { timeout: 20_000 }).toBeGreaterThan(0)
    })
    expect(await world.events('patient')).toEqual(['Test E1'])
  })
})

const UDDI = 'urn:uddi-org:api_v2'
const WAREHOUSE = 'uuid:79cf57f0-cc06-11d6-9d4f-000629dc0a53'
const KEYWORDS = 'uuid:a035a07c-f362-44dd-8f95-e2b134bf43b4'
const PEERS =
  '<keyedReference tModelKey="uuid:807a2c6a-ee22-470d-adc7-e0424a337c03" keyName="peer" keyValue="peer-peer"/>'

const uddi = (name, content = '', attributes = 'generic="2.0"') =>
  world.call(world.open('registry'), `<${name} xmlns="${UDDI}" ${attributes}>${content}</${name}>`)
const signIn = (userID, cred) => uddi('get_authToken', '', `generic="2.0" userID="${userID}" cred="${cred}"`)
const attributes = ({ payload }, local, name) => payload.descendants(UDDI, local).map((one) => one.attr(name))
const errCode = (reply) => attributes(reply, 'errInfo', 'errCode')[0]
const keysOf = async (name) =>
  attributes(await uddi('find_business', tags({ name })), 'businessInfo', 'businessKey')
const business = (name, key = '') => `<businessEntity businessKey="${key}">${tags({ name })}</businessEntity>`
const assertion = (fromKey, toKey) => tags({ publisherAssertion: tags({ fromKey, toKey }) + PEERS })

const warehouse = (
  businessKey,
  url,
  tModelKey = WAREHOUSE,
) => `<businessService serviceKey="" businessKey="${businessKey}">
<name>Depot</name><bindingTemplates><bindingTemplate bindingKey=""><accessPoint URLType="http">${url}</accessPoint>
<tModelInstanceDetails><tModelInstanceInfo tModelKey="${tModelKey}"/></tModelInstanceDetails></bindingTemplate></bindingTemplates>
<categoryBag><keyedReference tModelKey="${KEYWORDS}" keyName="ws-i:sampleRole:warehouse" keyValue="NorthAmerica"/></categoryBag>
</businessService>`

async function publisher(name) {
  const [authInfo] = values((await signIn(name, PASSWORDS[name])).payload, 'authInfo')
  return (operation, content) => uddi(operation, tags({ authInfo }) + content)
}

async function listed(fresh = true) {
  const { payload } = await world.call(world.open('configurator'), refresh(fresh))
  return payload.descendants(NS.options, 'configurationEndpoint').map((one) => [one.attr('Role'), one.text()])
}

describe('the configurator', () => {
  test("lists each role's implementations, the same after they publish again", async () => {
    const { payload } = await world.call(world.open('configurator'), refresh(false))
    expect(rows(payload, 'configOption')[2]).toEqual([
      'Prairie Depot',
      expect.stringMatching(/^implPlatform=Node\.js;implOS=\w+;implLanguage=TypeScript$/),
      world.open('warehouse-a2'),
    ])
    const expected = Object.entries(world.urls).toSpliced(2, 0, ['WarehouseA', world.open('warehouse-a2')])
    expect(await listed()).toEqual(expected)
    await world.backends.publish()
    expect(await listed()).toEqual(expected)
    expect(await keysOf('prairie')).toHaveLength(1)
  })

  test('gives configuratorFailedFault when the registry fails, and recovers', async () => {
    const { fault } = await world.without(REGISTRY_DATA, 'assertions', () =>
      world.call(world.open('configurator'), refresh(true)),
    )
    expect(fault.detail).toMatchObject({ ns: NS.options, local: 'configError' })
    expect(await listed(false)).toHaveLength(9)
  })

  test('lists a business only while it and WS-I both assert that they are peers', async () => {
    const { url, calls, close } = await startServer(() => ({ status: 500 }))
    onTestFinished(close)
    onTestFinished(() => world.backends.publish())
    const [newcomer, wsi] = [await publisher('newcomer'), await publisher('ws-i')]
    const [root] = await keysOf('WS-I')
    const saved = await newcomer('save_business', business('Newcomer') + business('WS-I'))
    const [own, impostor] = attributes(saved, 'businessEntity', 'businessKey')
    await newcomer('save_service', warehouse(own, url))
    await newcomer('set_publisherAssertions', assertion(root, own) + assertion(impostor, own))
    expect(await listed()).toHaveLength(9)

    await wsi('set_publisherAssertions', assertion(root, own))
    expect(await listed(false)).toHaveLength(9)
    expect(await listed()).toEqual([['WarehouseA', url]])

    await newcomer('set_publisherAssertions', '')
    const { fault } = await world.call(world.open('configurator'), refresh(true))
    expect(values(fault.detail, 'configError')).toEqual(['the registry lists no implementations'])
    expect(calls).toEqual([])
  })

  test("cannot make the gateway call a URL that is not among a port's partners", async () => {
    const { url, calls, close } = await startServer(() => ({ status: 500 }))
    onTestFinished(close)
    onTestFinished(() => world.backends.publish())
    await (await publisher('warehouse-b'))('save_service', warehouse((await keysOf('Rhine'))[0], url))
    expect(await listed()).toContainEqual(['WarehouseA', url])
    const { fault } = await world.user({ WarehouseA: url }).order([[605001, 1]])
    expect(values(fault.detail, 'ErroneousElement')).toEqual(['WarehouseA'])
    expect(world.errors.splice(0)).toHaveLength(1)
    expect(calls).toEqual([])
  })
})

describe('the registry', () => {
  test('lets only a publisher with a live token publish', async () => {
    onTestFinished(() => Object.assign(world, { skew: 0 }))
    expect(errCode(await signIn('newcomer', 'wrong'))).toBe('E_unknownUser')
    expect(errCode(await signIn('nobody', ''))).toBe('E_unknownUser')
    expect(errCode(await uddi('save_business', business('Intruder')))).toBe('E_authTokenRequired')
    const newcomer = await publisher('newcomer')
    world.skew = HOUR
    expect(errCode(await newcomer('save_business', business('Intruder')))).toBe('E_authTokenExpired')
    expect(await keysOf('Intruder')).toEqual([])
  })

  test("refuses a change to another's data, or with a wrong key, and keeps none of it", async () => {
    const newcomer = await publisher('newcomer')
    const [own] = attributes(
      await newcomer('save_business', business('Latecomer')),
      'businessEntity',
      'businessKey',
    )
    const [other] = await keysOf('Lakeshore')
    const before = await uddi('get_businessDetail', tags({ businessKey: own }) + tags({ businessKey: other }))
    const [theirService] = attributes(before, 'businessService', 'serviceKey')
    const url = world.open('nowhere')
    for (const [code, operation, content] of [
      ['E_userMismatch', 'save_business', business('Renamed', own) + business('Mine', other)],
      ['E_userMismatch', 'save_service', warehouse(other, url)],
      [
        'E_userMismatch',
        'save_service',
        warehouse(own, url).replace('serviceKey=""', `serviceKey="${theirService}"`),
      ],
      ['E_userMismatch', 'save_tModel', `<tModel tModelKey="${WAREHOUSE}"><name>mine</name></tModel>`],
      ['E_userMismatch', 'set_publisherAssertions', assertion(other, (await keysOf('Rhine'))[0])],
      ['E_invalidKeyPassed', 'save_business', business('Mine', 'no-such-key')],
      ['E_invalidKeyPassed', 'save_service', warehouse(own, url, 'uuid:none')],
      ['E_invalidKeyPassed', 'save_tModel', '<tModel tModelKey="mine"><name>mine</name></tModel>'],
      ['E_fatalError', 'save_service', warehouse(own, 'no address')],
      ['E_fatalError', 'save_service', `${warehouse(own, url)}<stray/>`],
    ])
      expect(errCode(await newcomer(operation, content)), content).toBe(code)
    expect(
      (await uddi('get_businessDetail', tags({ businessKey: own }) + tags({ businessKey: other }))).body,
    ).toBe(before.body)
  })

  test('says what it does not support', async () => {
    expect(errCode(await uddi('find_business', tags({ name: 'a' }), 'generic="1.0"'))).toBe(
      'E_unrecognizedVersion',
    )
    const sorted = tags({ findQualifiers: tags({ findQualifier: 'sortByDateAsc' }), name: 'a' })
    expect(errCode(await uddi('find_business', sorted))).toBe('E_unsupported')
    expect(errCode(await uddi('get_businessDetail', tags({ businessKey: 'none' })))).toBe(
      'E_invalidKeyPassed',
    )
  })
})
