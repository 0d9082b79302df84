import { describe, expect, it, onTestFinished } from 'vitest'
import { SoapFault, serve, soapRoute } from '../../src/backends/kit/index.ts'
import { packagePath } from '../../src/paths.ts'
import { contentTypeOf, requestHeaders } from '../../src/soap/http.ts'
import { SOAP_VERSIONS, SOAP11, SOAP12 } from '../../src/soap/version.ts'
import { unqualified } from '../../src/xml/index.ts'
import { envelope, post, start } from './support.js'

const HANDLERS = {
  echo: async ({ payload }) => unqualified('echoed', {}, payload.text()),
  notify: () => undefined,
  refuse: () => Promise.reject(new SoapFault('Sender', 'no', unqualified('why'))),
  crash: () => Promise.reject(new Error('a private matter')),
}

async function startService() {
  const errors = []
  const onError = (error) => errors.push(error)
  const service = {
    path: '/test',
    wsdl: packagePath('examples', 'car-parts', 'inventory.wsdl'),
    authenticate: async () => undefined,
    understands: [{ ns: 'urn:h', local: 'known' }],
    operations: Object.entries(HANDLERS).map(([local, handle]) => ({ request: { ns: '', local }, handle })),
  }
  const server = await serve({ host: '127.0.0.1', port: 0, routes: [soapRoute(service, onError)], onError })
  onTestFinished(server.close)
  return { url: `${server.url}/test`, errors }
}

describe.each(SOAP_VERSIONS)('SOAP $name', (version) => {
  const send = async (body, header) => {
    const { url, errors } = await startService()
    return { ...(await post(url, envelope(body, { version, header }), requestHeaders(version))), errors }
  }

  it('is answered in kind', async () => {
    const reply = await send('<echo>a &lt; b</echo>')
    expect(reply).toMatchObject({ status: 200, version, contentType: contentTypeOf(version) })
    expect(reply.payload.text()).toBe('a < b')
  })

  it('gets 202 and no body for a one-way operation', async () => {
    expect(await send('<notify/>')).toMatchObject({ status: 202, text: '' })
  })

  it('gets a fault with its detail and the status of its binding', async () => {
    expect(await send('<refuse/>')).toMatchObject({
      status: version === SOAP11 ? 500 : 400,
      version,
      fault: { code: 'Sender', reason: 'no', detail: { local: 'why' } },
      errors: [],
    })
  })

  it('hears nothing of a defect but that it happened', async () => {
    const reply = await send('<crash/>')
    expect(reply).toMatchObject({
      status: 500,
      fault: { code: 'Receiver' },
      errors: [{ message: 'a private matter' }],
    })
    expect(reply.text).not.toContain('private')
  })

  it.each([
    ['other', 's:mustUnderstand="1"', 'MustUnderstand'],
    [
      'other',
      `s:mustUnderstand="true" s:${version.actorAttribute}="${version.ownActors[0]}"`,
      'MustUnderstand',
    ],
    ['other', `s:mustUnderstand="1" s:${version.actorAttribute}="urn:someone-else"`, undefined],
    ['other', 's:mustUnderstand="0"', undefined],
    ['known', 's:mustUnderstand="1"', undefined],
  ])('with the header %s %s gets the fault %s', async (local, attributes, code) => {
    const { fault } = await send('<echo/>', `<${local} xmlns="urn:h" ${attributes}/>`)
    expect(fault?.code).toBe(code)
  })

  it.each([
    ['', 'exactly one element'],
    ['<echo/><echo/>', 'exactly one element'],
    ['<echo xmlns="urn:wrong"/>', 'no operation takes {urn:wrong}echo; this service takes echo, notify'],
    ['<echo>', 'not acceptable XML'],
  ])('with the Body "%s" is told what is wrong', async (body, reason) => {
    expect(await send(body)).toMatchObject({
      version,
      fault: { code: 'Sender', reason: expect.stringContaining(reason) },
    })
  })
})

describe('HTTP', () => {
  it.each([
    ['nothing', '', 'Sender'],
    ['JSON', '{}', 'Sender'],
    ['a DTD', `<!DOCTYPE a [<!ENTITY b "c">]>${envelope('<echo>&b;</echo>')}`, 'Sender'],
    ['XML that is no envelope', '<echo/>', 'Sender'],
    ['an unknown SOAP version', envelope('<echo/>', { version: { ns: 'urn:soap:3' } }), 'VersionMismatch'],
  ])('with %s gets a fault', async (_name, body, code) => {
    const { url, errors } = await startService()
    expect((await post(url, body)).fault.code).toBe(code)
    expect(errors).toEqual([])
  })

  it("follows the envelope's version, not the media type's", async () => {
    const { url } = await startService()
    expect((await post(url, envelope('<echo/>', { version: SOAP12 }))).version).toBe(SOAP12)
  })

  it('honours the charset', async () => {
    const { url } = await startService()
    const body = Buffer.from(envelope('<echo>Müller</echo>'), 'latin1')
    const { payload } = await post(url, body, { 'content-type': 'text/xml; charset=ISO-8859-1' })
    expect(payload.text()).toBe('Müller')
  })

  it('refuses a body past the limit, another path and another method', async () => {
    const { url } = await startService()
    expect((await post(url, Buffer.alloc(32 * 1024 * 1024 + 1))).status).toBe(413)
    expect((await post(`${url}/more`, envelope('<echo/>'))).status).toBe(404)
    expect((await fetch(url, { method: 'PUT' })).status).toBe(405)
  })

  it('fails to start on a port that is taken', async () => {
    const { url } = await start()
    await expect(start({ port: Number(new URL(url).port) })).rejects.toMatchObject({ code: 'EADDRINUSE' })
  })
})
