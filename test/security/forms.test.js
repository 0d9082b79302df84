// The many ways in which other stacks write a good message, and what the backend gets of it.
import { XmlDocument } from 'libxml2-wasm'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { ECHO_NS } from '../support/backend.js'
import { cleanUp, payload, SOAP11, SOAP12, servicePort } from '../support/gateway.js'
import {
  addHeader,
  addressing,
  contentOf,
  cut,
  encrypt,
  sign,
  signed,
  swap,
  timestamp,
  unsigned,
  WSU,
} from '../support/signer.js'
import { accepts, refuses } from './verdicts.js'

const XSI = 'http://www.w3.org/2001/XMLSchema-instance'
const TYPES = `xmlns:t="urn:types" xmlns:xsi="${XSI}"`
const TYPED = `<e:echo xmlns:e="${ECHO_NS}"><e:text xsi:type="t:Greeting">hello</e:text></e:echo>`

let signing
let sealing
beforeAll(async () => {
  signing = await servicePort({ policies: ['DSig'] })
  sealing = await servicePort({ policies: ['DSig', 'Encrypt'] })
})
afterAll(cleanUp)

/** Evaluates an XPath to a string with libxml2, as a backend's own parser would read the message. */
function read(xml, path) {
  const document = XmlDocument.fromString(xml)
  try {
    return document.eval(`string(${path})`, { e: ECHO_NS })
  } finally {
    document.dispose()
  }
}

const orders = (items) =>
  items.length < 2
    ? [items]
    : items.flatMap((item, at) => orders(items.toSpliced(at, 1)).map((rest) => [item, ...rest]))

describe('inclusive prefix lists', () => {
  const typed = (options) => signed({ body: TYPED, declarations: `${TYPES} xmlns="urn:default"`, ...options })

  test.each([
    ['on the references', { prefixes: ['t', 'wsse'] }],
    ['on SignedInfo', { signedInfoPrefixes: ['t', 's'] }],
    ['with #default', { prefixes: ['#default', 't'], signedInfoPrefixes: ['#default', 't'] }],
    ['with a prefix that is not declared', { prefixes: ['absent', 't'] }],
  ])('are honoured %s', async (_, options) => {
    await accepts(signing, typed(options))
    await accepts(sealing, encrypt(typed(options)))
    await refuses(
      signing,
      swap(typed(options), 'urn:types', 'urn:forged'),
      'SIGNATURE',
      /changed after signing/,
    )
  })

  test('may be empty', async () => {
    const message = signed({ prefixes: [''] })
    expect(message).toContain('PrefixList=""')
    await accepts(signing, message)
  })
})

describe('the Security header', () => {
  const children = ['wsse:BinarySecurityToken', 'wsu:Timestamp', 'ds:Signature', 'xenc:EncryptedKey']

  test.each(orders(children).map((order) => [order.join(', '), order]))(
    'may be in the order %s',
    (_, order) => {
      const message = encrypt(signed())
      const content = order.map((name) => `\n  ${cut(message, name)}`).join('')
      return accepts(sealing, swap(message, contentOf(message, 'wsse:Security'), content))
    },
  )

  test('may come before the headers that it signs', () => {
    const message = signed({ headers: addressing({ Action: 'urn:soapgate:echo:echo' }) })
    const action = cut(message, 'a:Action')
    return accepts(signing, addHeader(swap(message, action, ''), action))
  })

  test.each(['s:mustUnderstand="true"', 's:mustUnderstand="0"', ''])(
    'may have the attributes "%s"',
    (attributes) => accepts(signing, swap(signed(), 's:mustUnderstand="1"', attributes)),
  )

  test('may be pretty-printed, with CRLF and wrapped base64', () => {
    const pretty = unsigned({ tokens: timestamp() }).replaceAll('><', '>\n  <')
    const wrapped = swap(
      sign(pretty),
      /[\w+/]{200,}=*(?=<)/g,
      (text) => `\n${text.replace(/.{76}/g, '$&\n')}\n`,
    )
    return accepts(signing, wrapped.replaceAll('\n', '\r\n'))
  })

  describe.each([
    ['actor', SOAP11, 'http://schemas.xmlsoap.org/soap/actor/next'],
    ['role', SOAP12, `${SOAP12}/role/ultimateReceiver`],
  ])('with a SOAP %s', (attribute, ns, ours) => {
    const addressedTo = (actor) => swap(signed({ ns }), 's:mustUnderstand="1"', `s:${attribute}="${actor}"`)
    const stale = timestamp({ created: 0, expires: 1 })

    test('that is ours is processed', () => accepts(signing, addressedTo(ours)))

    test("that is another's does not count", () =>
      refuses(signing, addressedTo('urn:auditor'), 'POLICY_UNMET', /no valid signature/))

    test("that is another's goes on to the backend unread", async () => {
      const theirs = `<wsse:Security s:${attribute}="urn:auditor" s:mustUnderstand="1">${stale}</wsse:Security>`
      const { forwarded } = await accepts(signing, swap(signed({ ns }), '<s:Header>', `<s:Header>${theirs}`))
      expect(contentOf(forwarded.body, 'wsse:Security')).toBe(stale)
      expect(forwarded.body).not.toContain('Signature')
    })
  })

  test('may not come twice', () =>
    refuses(signing, addHeader(signed(), '<wsse:Security/>'), 'SECURITY_MALFORMED', /more than one Security/))
})

describe.each([
  ['signed', (options) => accepts(signing, signed(options))],
  ['signed and encrypted', (options) => accepts(sealing, encrypt(signed(options)))],
])('what the backend gets of a %s message', (_, send) => {
  const forwarded = async (options) => (await send(options)).forwarded.body

  test('has nothing of security or addressing, and keeps the headers of the application', async () => {
    const tenant = '<n:Tenant xmlns:n="urn:n" wsu:Id="tenant">north</n:Tenant>'
    const xml = await forwarded({ headers: tenant + addressing({ Action: 'urn:soapgate:echo:echo' }) })
    expect(read(xml, "count(/*/*[local-name()='Header']/*)")).toBe('1')
    expect(read(xml, "//*[local-name()='Tenant']")).toBe('north')
    expect(read(xml, `count(//@*[namespace-uri()='${WSU}'])`)).toBe('0')
    expect(read(xml, "/*/*[local-name()='Body']/e:echo/e:secret")).toBe('classified')
  })

  test.each([SOAP11, SOAP12])('is in %s if the request was', async (ns) => {
    expect(read(await forwarded({ ns }), 'namespace-uri(/*)')).toBe(ns)
  })

  test('has in scope a prefix that only xsi:type uses', async () => {
    const xml = await forwarded({ body: TYPED, declarations: TYPES })
    expect(read(xml, '//e:text/namespace::t')).toBe('urn:types')
  })

  test('has in scope a default namespace from the Envelope', async () => {
    const xml = await forwarded({
      body: '<echo><text>hello</text></echo>',
      declarations: `xmlns="${ECHO_NS}"`,
    })
    expect(read(xml, '//e:echo/e:text')).toBe('hello')
  })

  test('keeps CR, LF and tab that were written as references', async () => {
    const xml = await forwarded({ body: payload('<v a="1&#13;&#10;2&#9;3">1&#13;&#10;2&#9;3</v>') })
    expect([read(xml, '//v'), read(xml, '//v/@a')]).toEqual(['1\r\n2\t3', '1\r\n2\t3'])
  })

  test('keeps CDATA and text outside ASCII', async () => {
    expect(read(await forwarded({ body: payload('<![CDATA[<a&b>]]> Grüße 🚗') }), '//e:text')).toBe(
      '<a&b> Grüße 🚗',
    )
  })

  // No signature covers a comment, and one in the middle of a value cuts it short for many readers.
  test('has no comments', async () => {
    const xml = await forwarded({ body: payload('joe@example.com<!-- cut -->.evil.example') })
    expect(read(xml, 'count(//comment())')).toBe('0')
    expect(read(xml, '//e:text/text()[1]')).toBe('joe@example.com.evil.example')
  })
})

test('plaintext takes its prefixes from the parent of the EncryptedData, not from that element', async () => {
  const message = signed({ body: TYPED, declarations: TYPES })
  const rebound = swap(encrypt(message), '<xenc:EncryptedData ', '<xenc:EncryptedData xmlns:t="urn:forged" ')
  const { forwarded } = await accepts(sealing, rebound)
  expect(read(forwarded.body, '//e:text/namespace::t')).toBe('urn:types')
})
