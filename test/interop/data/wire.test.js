// Other stacks' own messages, each at the time when it was made. No port here has callbacks, so no address in
// them can be called.
import { readFileSync } from 'node:fs'
import { afterAll, describe, expect, test } from 'vitest'
import {
  readIssued,
  readTokenRequest,
  tokenRequestVersion,
} from '../../../src/policies/conversation/messages.ts'
import { audienceIn } from '../../../src/policies/federation/trust-requests.ts'
import { openResponse, readIssueResponse } from '../../../src/policies/federation/trust-responses.ts'
import { readRmHeaders } from '../../../src/policies/reliability/headers.ts'
import { readCreated } from '../../../src/policies/reliability/messages.ts'
import { rmVersionOf } from '../../../src/policies/reliability/names.ts'
import { WSA_2004, WSA_2005 } from '../../../src/soap/addressing.ts'
import { Envelope } from '../../../src/soap/envelope.ts'
import { parseXml } from '../../../src/xml/index.ts'
import { accepts, refuses } from '../../security/verdicts.js'
import { cleanUp, servicePort } from '../../support/gateway.js'
import { dataPath } from '../../support/shared-data.js'
import { swap, WSSE, WSU } from '../../support/signer.js'
import { ADDRESSING, asymmetric, parts, policy } from '../stacks/policies.js'

afterAll(cleanUp)

const RM_2005 = '<RMAssertion xmlns="http://schemas.xmlsoap.org/ws/2005/02/rm/policy"/>'
const USING_2004 = `<UsingAddressing xmlns="${WSA_2004.ns}/policy"/>`

const capture = (name) => readFileSync(dataPath('wire', `${name}.xml`), 'utf8')
const envelopeOf = (name) => Envelope.parse(capture(name))
const timeOf = (name) => Date.parse(envelopeOf(name).root.descendants(WSU, 'Created')[0].text())

describe.each([
  ['trust13-rst-dotnet', 'Basic256Sha256', 'https://wsp.itcrew.dk'],
  ['trust200502-rst-rampart', 'Basic256', 'http://localhost:39473/axis2/services/sample06'],
])('the signed request %s', (name, suite, audience) => {
  const portWith = (settings) => {
    const files = {
      'p.xml': policy(asymmetric({ suite }), parts('Signed', 'Body')),
      'caller.crt': envelopeOf(name).header.descendants(WSSE, 'BinarySecurityToken')[0].text(),
    }
    const port = { wsdl: undefined, policies: 'p.xml', trust: 'caller.crt', ...settings }
    return servicePort(port, { files, now: () => timeOf(name) })
  }

  test('reaches a backend, but not once altered', async () => {
    const gateway = await portWith({})
    await refuses(gateway, swap(capture(name), audience, 'urn:other'), 'SIGNATURE', /Body/)
    const { forwarded } = await accepts(gateway, capture(name))
    expect(audienceIn(Envelope.parse(forwarded.body).payload)).toBe(audience)
  })

  test('gets a token from a token service', async () => {
    const tokenService = { issuer: 'urn:sts', relyingParties: [{ audience }] }
    const gateway = await portWith({ backend: undefined, tokenService })
    const { record, body } = await gateway.call('service', capture(name))
    expect(record.reason).toBeNull()
    expect(openResponse(Envelope.parse(body).payload).token.local).toBe('Assertion')
  })
})

test.each([
  ['trust13-rstrc-adfs', 'bearer', 'saml11', '_bf137f90-7dd7-4668-8a39-8bf55eb52017'],
  ['trust13-rstr-nemlogin', 'public', 'saml20', 'encryptedassertion'],
  ['wsfed-wresult-fediz', 'bearer', 'saml20', '_93FDCC53AC1D5AE3EB131849544559910'],
])('%s gives its token', (name, keyType, format, id) => {
  const root = parseXml(capture(name))
  const payload = root.local === 'Envelope' ? new Envelope(root).payload : root
  const { held, span } = readIssueResponse(payload, { keyType }, undefined, 0)
  expect(held).toMatchObject({ format, id })
  expect(span).toBeGreaterThan(60_000)
})

describe("Rampart's conversation", () => {
  test('has a handshake that gives a context and its key', () => {
    const { payload } = envelopeOf('secconv-1-rst-rampart')
    const request = readTokenRequest(payload, tokenRequestVersion(payload))
    expect([request.step, request.entropy.length]).toEqual(['Issue', 16])
    const issued = readIssued(envelopeOf('secconv-2-rstr-rampart').payload, request, 0)
    expect(issued).toMatchObject({
      identifier: 'urn:uuid:20189D76AA5794EBCA12142275347662',
      lifetime: 300_000,
      serverEntropy: true,
    })
  })

  test.each(['secconv-3-request-rampart', 'secconv-4-response-rampart'])(
    'has %s, whose context a port says that it does not know',
    async (name) => {
      const port = {
        wsdl: undefined,
        policies: ['DSig', 'Encrypt', 'SecureConversation'],
        algorithmSuite: 'Basic128',
        conversation: { version: '2005/02' },
      }
      const gateway = await servicePort(port, { now: () => timeOf(name) })
      await refuses(gateway, capture(name), 'CONTEXT_UNKNOWN', /was not issued by this port/, {
        fault: 'BadContextToken',
      })
    },
  )
})

describe('sequences', () => {
  test.each([
    ['cxf', WSA_2004, USING_2004],
    ['sandesha', WSA_2005, ADDRESSING],
  ])(
    "%s's CreateSequence is granted, but not with its own address",
    async (stack, { anonymous }, addressing) => {
      const gateway = await servicePort(
        { policies: 'rm.xml' },
        { files: { 'rm.xml': policy(RM_2005, addressing) } },
      )
      const message = capture(`rm200502-createsequence-${stack}`)
      expect((await gateway.call('service', message)).record.reason).toMatch(/not to http:/)
      const { body } = await gateway.call(
        'service',
        swap(message, /(?<=Address>\s*)http:[^\s<]+/g, anonymous),
      )
      const { payload } = Envelope.parse(body)
      expect(readCreated(payload, rmVersionOf(payload.ns)).id).toMatch(/^urn:/)
      expect(gateway.backend.calls).toEqual([])
    },
  )

  test("Sandesha's TerminateSequence has a Body of 1.1, and is understood once its action agrees", async () => {
    const gateway = await servicePort({ policies: 'ReliableMsg' })
    const message = capture('rm200502-terminate-sandesha')
    await refuses(gateway, message, 'ACTION_MISMATCH', /TerminateSequence/)
    const agreeing = swap(
      message,
      'schemas.xmlsoap.org/ws/2005/02/rm/',
      'docs.oasis-open.org/ws-rx/wsrm/200702/',
    )
    expect((await gateway.call('service', agreeing)).fault.subcode.local).toBe('UnknownSequence')
  })

  test("Sandesha's answers are read", () => {
    const { payload } = envelopeOf('rm200502-createsequenceresponse-sandesha')
    expect(readCreated(payload, rmVersionOf(payload.ns)).id).toBe('uuid:88754b00-161a-11da-b6d6-8198de3c47c5')
    const [{ ranges, nacks }] = readRmHeaders(envelopeOf('rm200502-ack-sandesha')).acknowledgements
    expect([ranges.join(' '), nacks]).toEqual(['1,2 4,6 8,10', [3, 7]])
  })
})
