import { describe, expect, onTestFinished, test } from 'vitest'
import { startServer } from '../support/backend.js'
import { CAR_PARTS, envelope, post, start } from './support.js'

const SITES = {
  '/dealer-site': { aud: 'dealer-site', organisation: 'dealer.example' },
  '/ordering-site': { aud: 'ordering-site', organisation: 'dealer.example' },
  '/supplier-site': { aud: 'supplier-site', organisation: 'supplier.com' },
}
const MARKUP = '"><img src=x>'

/** The backends, with a stand-in for the client ports that passes each call to the service, or gives `answer`. */
async function startSites(answer) {
  const errors = []
  const calls = []
  const ports = await startServer(async ({ url, headers, body }) => {
    calls.push({ url, identity: headers['soapgate-identity'] })
    if (answer) return answer
    const path = url.slice(url.lastIndexOf('/'))
    const { sub, claims } = JSON.parse(Buffer.from(headers['soapgate-identity'].split('.')[1], 'base64url'))
    const identity = await backends.identity(path, { sub, organisation: claims.organisation })
    const reply = await post(backends.url + path, body, { 'soapgate-identity': identity })
    return { status: reply.status, body: reply.text }
  })
  onTestFinished(ports.close)
  const backends = await start({
    internalUrl: () => new URL(ports.url).origin,
    onError: (error) => errors.push(error.message),
  })

  const visit = async (path, { form, headers, ...caller } = {}) => {
    const identity = await backends.identity(path, {
      sub: 'alice',
      ...SITES[/^\/[\w-]+/.exec(path)[0]],
      ...caller,
    })
    const response = await fetch(backends.url + path, {
      redirect: 'manual',
      headers: { 'soapgate-identity': identity, 'x-forwarded-prefix': '/site', ...headers },
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
    })
    return { status: response.status, headers: response.headers, text: await response.text(), identity }
  }
  return { visit, calls, errors }
}

describe.each(Object.keys(SITES))('%s', (site) => {
  test('names the caller as text, offers sign-out, and may load nothing', async () => {
    const { visit } = await startSites()
    const { status, headers, text } = await visit(site, { sub: MARKUP, issuer: MARKUP, roles: [MARKUP] })
    expect(status).toBe(200)
    expect(text).toContain('&#34;&#62;&#60;img src=x&#62;')
    expect(text).not.toContain('<img')
    expect(text).toContain('<form method="post" action="/site/.wsfed/signout">')
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; /)
  })

  test.each([
    ['no identity', { headers: { 'soapgate-identity': '' } }],
    ["another port's identity", { aud: 'part-orders' }],
    ['an expired identity', { exp: 1 }],
  ])('refuses %s, and calls no service', async (_name, caller) => {
    const { visit, calls } = await startSites()
    expect(await visit(site, caller)).toMatchObject({
      status: 403,
      text: expect.stringContaining('Soapgate-Identity'),
    })
    expect(calls).toEqual([])
  })

  test('keeps its links on this host, whatever the prefix', async () => {
    const { visit } = await startSites()
    const { text } = await visit(site, { headers: { 'x-forwarded-prefix': '//elsewhere.example' } })
    expect(text).toContain('action="/.wsfed/signout"')
  })
})

test("the dealer's link tells the manufacturer who signed the employee in", async () => {
  const { visit } = await startSites()
  const { text } = await visit('/dealer-site/', { issuer: 'urn:dealer&co' })
  expect(text).toContain('href="/manufacturer/?whr=urn%3Adealer%26co"')
})

test("the supplier's page marks the part that is low, and no other", async () => {
  const { visit, calls } = await startSites()
  const { text, identity } = await visit('/supplier-site/')
  expect(text.match(/<tr>.*?<\/tr>/g).filter((row) => row.includes('>Low<'))).toEqual([
    expect.stringContaining('72519-GFa'),
  ])
  expect(calls).toEqual([{ url: '/supplier-site/inventory-svc', identity }])
})

describe('the ordering site', () => {
  test("places an order in the employee's name, and shows it", async () => {
    const { visit, calls } = await startSites()
    const form = {
      'quantity-31002-BPd': '2',
      'quantity-18440-OFl': '3',
      'quantity-64230-WBl': '',
      reference: `${MARKUP}\0`,
    }
    const placed = await visit('/ordering-site/new', { form })
    expect([placed.status, placed.headers.get('location')]).toEqual([303, '/site/order?id=PO-5004'])
    expect(calls).toEqual([{ url: '/ordering-site/partOrder-svc', identity: placed.identity }])
    const { text } = await visit('/ordering-site/order?id=PO-5004')
    expect(text).toMatch(/Placed by<\/dt><dd>alice<.*&#60;img src=x&#62;\?.*Total 110\.20/s)
  })

  test.each([
    [{}, 'at least one part'],
    [{ 'quantity-18440-OFl': '1.5' }, 'whole number'],
    [{ 'quantity-18440-OFl': '-1' }, 'whole number'],
    [{ 'quantity-18440-OFl': '1000001' }, 'whole number'],
    [{ 'quantity-18440-OFl': MARKUP }, 'whole number'],
    [{ 'quantity-18440-OFl': '1', reference: 'x'.repeat(201) }, '200 characters'],
  ])('sends the form %# back with its problem', async (form, problem) => {
    const { visit, calls } = await startSites()
    const { status, text } = await visit('/ordering-site/new', { form })
    expect([status, calls]).toEqual([422, []])
    expect(text).toContain(problem)
    expect(text).not.toContain('<img')
  })

  test('keeps what was typed when the stock is short', async () => {
    const { visit } = await startSites()
    const { status, text } = await visit('/ordering-site/new', { form: { 'quantity-72519-GFa': '13' } })
    expect(status).toBe(422)
    expect(text).toMatch(/13 of 72519-GFa wanted, 12 in stock.*value="13"/s)
  })

  test.each(['PO-5003', 'PO-1', '', 'x'.repeat(41), '%00'])(
    'has no order "%s" for this dealer',
    async (id) => {
      const { visit } = await startSites()
      expect((await visit(`/ordering-site/order?id=${id}`)).status).toBe(404)
    },
  )

  test('turns away an organisation that is no dealer', async () => {
    const { visit, calls } = await startSites()
    const { status, text } = await visit('/ordering-site/', { organisation: 'supplier.com' })
    expect([status, calls]).toEqual([403, []])
    expect(text).toContain('is not one of our dealers')
  })

  const fault = (detail) =>
    envelope(
      `<s:Fault><faultcode>s:Client</faultcode><faultstring>inner cause</faultstring>${detail}</s:Fault>`,
    )
  const declared = `<detail><accessDenied xmlns="${CAR_PARTS}"/></detail>`

  test.each([
    ["a gateway's fault", { status: 500, body: fault('') }],
    [
      'an unverified fault',
      { status: 500, headers: { 'soapgate-unverified': 'true' }, body: fault(declared) },
    ],
    ['no SOAP', { status: 502, body: 'inner cause' }],
    ['a reply that lacks its list', { status: 200, body: envelope(`<r xmlns="${CAR_PARTS}"/>`) }],
  ])('tells only the operator of %s', async (_name, answer) => {
    const { visit, errors } = await startSites(answer)
    const { status, text } = await visit('/ordering-site/')
    expect([status, errors.length]).toEqual([502, 1])
    expect(text).not.toContain('inner cause')
  })
})
