// Signed and encrypted attachments. test/interop/stacks/attachments.test.js has CXF at either end.
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { canonicalHeaders } from '../../src/policies/security/attachments/headers.ts'
import { explained } from '../explain/support.js'
import { asymmetric, parts, policy, supporting, x509 } from '../interop/stacks/policies.js'
import { cleanUp, envelope, payload } from '../support/gateway.js'
import { include, part, send, swa, unpack } from '../support/mime.js'
import { ends, FILES, lastRecord, PDF, refusedAt, withoutTransfer } from './support.js'

afterAll(cleanUp)

const MESSAGE = swa(envelope(), FILES)
const CONTENT = '<sp:Attachments><sp13:ContentSignatureTransform/></sp:Attachments>'
const SIGN = ['DSig', 'SignAttachments']
const SEAL = [...SIGN, 'EncryptAttachments']
const ciphertextFirst = asymmetric({ also: 'EncryptBeforeSigning' })
const files = {
  'content.xml': policy(parts('Signed', CONTENT)),
  'first.xml': policy(
    ciphertextFirst,
    parts('Signed', 'Body', 'Attachments'),
    parts('Encrypted', 'Attachments'),
  ),
  'endorsed.xml': policy(supporting('Endorsing', x509('AlwaysToRecipient'), parts('Signed', 'Attachments'))),
  'endorsing.xml': policy(supporting('Endorsing', x509('AlwaysToRecipient'))),
}

const between = (client, service, more) =>
  ends({}, { files, client: { policies: client }, service: { policies: service, ...more } })
const CLOSING = /\r\n(--[\w-]+)--\r\n$/
const adding = (headers) => (text) => text.replace(CLOSING, `\r\n$1\r\n${headers}\r\nadded$&`)
const replacing = (from, to) => (text) => text.replace(from, to)

test.each([
  [[]],
  [SIGN],
  [[...SEAL, 'Encrypt', 'SecureConversation', 'MTOM']],
  [['first.xml']],
  [['DSig', 'endorsed.xml']],
])('under %j attachments come as they were sent, both ways', async (policies) => {
  const { call, backend, wire } = await ends({ policies }, { files })
  const reply = await call(MESSAGE)
  expect(withoutTransfer(unpack(backend.calls[0]).parts)).toEqual(FILES)
  expect([reply.form, withoutTransfer(reply.parts)]).toEqual(['swa', FILES])
  const { bytes, answer } = wire.calls.at(-1)
  const clear = !policies.some((name) => /Encrypt|first/.test(name))
  for (const text of ['confidential', 'Report 1'])
    expect([bytes.includes(text), answer.body.includes(text)]).toEqual([clear, clear])
})

test("a backend's fault keeps its attachments, which are protected like a reply's", async () => {
  const { call, backend, wire } = await ends({ policies: [...SEAL, 'Encrypt'] })
  const fault = '<s:Fault><faultcode>s:Client</faultcode><faultstring>see the report</faultstring></s:Fault>'
  backend.respond = () => ({ status: 500, ...swa(envelope(fault), FILES) })
  const { status, headers, parts } = await call(MESSAGE)
  expect([status, headers['soapgate-unverified'], withoutTransfer(parts)]).toEqual([500, undefined, FILES])
  expect(wire.calls[0].answer.body.includes('confidential')).toBe(false)
})

describe('where attachments must be signed', () => {
  let world
  beforeAll(async () => {
    world = await between(SIGN, SIGN)
  })

  test.each([
    ['one is added', adding('Content-ID: <new>\r\n'), 'POLICY_UNMET', /<new> is not signed/],
    ['one with no id is added', adding(''), 'POLICY_UNMET', /no Content-ID is not signed/],
    [
      'one is added under a signed id',
      adding('Content-ID: <file%40example.org>\r\n'),
      'MIME',
      /more than one/,
    ],
    [
      'one is removed',
      replacing(/--[\w-]+\r\nContent-ID: <note.*?three\r\r\n/s, ''),
      'SIGNATURE',
      /not in the message/,
    ],
    [
      'bytes change',
      replacing('confidential', 'Confidential'),
      'SIGNATURE',
      /<file@example.org> does not match/,
    ],
    ['text changes', replacing('two\r\n', 'two \r\n'), 'SIGNATURE', /<note@example.org> does not match/],
    ['XML changes', replacing("y='1'", "y='2'"), 'SIGNATURE', /<data@example.org> does not match/],
    ['an instruction in XML changes', replacing('<?end?>', '<?end x?>'), 'SIGNATURE', /does not match/],
    ['XML gets a DTD', replacing('<!--c-->', '<!DOCTYPE a>'), 'SIGNATURE', /has a DTD/],
    ['a type changes', replacing('application/pdf', 'application/zip'), 'SIGNATURE', /a MIME header/],
    ['a file name is added', replacing('attachment; ', '$&filename=a.exe; '), 'SIGNATURE', /a MIME header/],
    [
      'a file name is added in a comment',
      replacing('attachment; ', 'attachment(; filename=a.exe;); '),
      'SIGNATURE',
      /a MIME header/,
    ],
    [
      'a value goes on in a comment that never ends',
      replacing('size=12', '$&(.exe'),
      'SIGNATURE',
      /a MIME header/,
    ],
    [
      'two change places',
      (text) => text.replace(/<(file|note)@/g, (_, id) => `<${id === 'file' ? 'note' : 'file'}@`),
      'SIGNATURE',
      /does not match/,
    ],
    [
      'the transform is another',
      replacing('Complete-Signature', 'Other'),
      'ALGORITHM',
      /one attachment transform/,
    ],
  ])('the message is refused if %s', (_, change, code, reason) =>
    refusedAt(world, MESSAGE, change, code, reason),
  )

  test('a signed one that an unsigned header includes is delivered all the same', async () => {
    world.wire.request = replacing('</s:Header>', `<h>${include('cid:file@example.org')}</h>$&`)
    await world.call(swa(envelope(), [PDF]))
    world.wire.request = undefined
    expect(withoutTransfer(unpack(world.backend.calls.at(-1)).parts)).toEqual([PDF])
  })

  test('an unsigned one in a reply does not reach the application', async () => {
    world.wire.reply = adding('Content-ID: <new>\r\n')
    expect(await world.call(MESSAGE)).toMatchObject({ status: 500, parts: [] })
    world.wire.reply = undefined
    expect((await lastRecord(world.client)).reason).toMatch(/<new> is not signed/)
  })

  test('one with no id is given one, and the record names it', async () => {
    expect((await world.call(swa(envelope(), [part('', 'x')]))).parts).toMatchObject([
      { content: Buffer.from('x') },
    ])
    expect((await lastRecord(world.service)).assertions).toContainEqual(
      expect.objectContaining({
        name: 'SignedParts',
        evidence: { parts: [expect.stringMatching(/^cid:attachment/)] },
      }),
    )
  })

  test('one that is not the XML that it claims to be is not sent', async () => {
    const before = world.wire.calls.length
    const { xml } = await world.call(swa(envelope(), [part('a', '<a>', { 'Content-Type': 'text/xml' })]))
    expect(xml).toMatch(/signed as XML, and it is not well-formed/)
    expect(world.wire.calls).toHaveLength(before)
  })

  test('?wsdl names them beside the Body, where CXF looks', async () => {
    const wsdl = await (await fetch(`${world.service.url('service')}?wsdl`)).text()
    expect(wsdl).toMatch(/<sp:SignedParts[^>]*>\s*<sp:Body\/>(\s*<sp:Header [^>]*>)+\s*<sp:Attachments\/>/)
  })
})

test.each([
  ['unsigned', ['DSig'], SIGN, /<file@example.org> is not signed/],
  ['signed without their headers', ['DSig', 'content.xml'], SIGN, /MIME headers of .* are not signed/],
  ['in the clear', SIGN, SEAL, /<file@example.org> is not encrypted/],
  ['encrypted unasked under CBC', [...SEAL, 'Encrypt'], [...SIGN, 'Encrypt'], /the policy does not ask for/],
  ['not endorsed', ['DSig', 'endorsing.xml'], ['DSig', 'endorsed.xml'], /endorsed, but .* is not signed/],
])('attachments that are %s are refused', async (_, client, service, reason) => {
  await refusedAt(await between(client, service), MESSAGE, undefined, 'POLICY_UNMET', reason)
})

describe('an encrypted attachment', () => {
  let world
  beforeAll(async () => {
    world = await between(SEAL, SEAL)
  })
  const ONE = swa(envelope(), [PDF])
  const DATA = /<xenc:EncryptedData.*?<\/xenc:EncryptedData>/

  test.each([
    ['it is cut', (text) => text.replace(/.(?=\r\n--[\w-]+--\r\n$)/s, ''), 'DECRYPTION', /cannot be/],
    [
      'its link leads outside',
      replacing('CipherReference URI="cid:', 'CipherReference URI="urn:'),
      'DECRYPTION',
      /not in the message/,
    ],
    [
      'it has another transform',
      replacing('Attachment-Ciphertext', 'Other'),
      'ALGORITHM',
      /not allowed on ciphertext/,
    ],
    [
      'its MimeType would add a header',
      replacing('MimeType="', '$&a/b&#13;&#10;X: '),
      'SECURITY_MALFORMED',
      /no media type/,
    ],
    [
      'it is encrypted twice',
      replacing(DATA, (data) => data + data.replace(' Id="', '$&x')),
      'SECURITY_MALFORMED',
      /twice/,
    ],
    [
      'its Type is changed',
      replacing('Attachment-Complete"', 'Attachment-Content-Only"'),
      'SIGNATURE',
      /does not match/,
    ],
    [
      'a token includes it',
      replacing('</wsse:Security>', `<t>${include('cid:file@example.org')}</t>$&`),
      'SECURITY_MALFORMED',
      /store.bytes/,
    ],
  ])('is refused if %s', (_, change, code, reason) => refusedAt(world, ONE, change, code, reason))

  test('does not count against the limit on tokens', async () => {
    const many = Array.from({ length: 40 }, (_, at) => part(`p${at}`, String(at)))
    expect(withoutTransfer((await world.call(swa(envelope(), many))).parts)).toEqual(many)
  })

  test('is explained', async () => {
    await world.call(ONE)
    const { bytes } = world.wire.calls.at(-1)
    expect(await explained(world.service, bytes)).toMatchObject({ verdict: 'accepted' })
    const more = Buffer.from(adding('Content-ID: <new>\r\n')(bytes.toString('latin1')), 'latin1')
    expect((await explained(world.service, more)).reason).toMatch(/<new> is not signed/)
  })
})

test('an attachment that is signed as ciphertext cannot be made to decrypt to anything else', async () => {
  const world = await between(['first.xml'], ['first.xml'])
  await refusedAt(
    world,
    MESSAGE,
    replacing('Attachment-Complete"', 'Attachment-Content-Only"'),
    'POLICY_UNMET',
    /must be encrypted as Attachment-Complete/,
  )
  // The same key under another name stands for one that the signer never saw.
  const withOtherKey = (text) => {
    const [key, id] = /<xenc:EncryptedKey [^>]*?Id="([^"]*)".*?<\/xenc:EncryptedKey>/.exec(text)
    const rename = (data) => data.replace(id, 'other')
    return text
      .replace(/<xenc:EncryptedData.*?<\/xenc:EncryptedData>/g, rename)
      .replace(key, key + rename(key))
  }
  await refusedAt(world, MESSAGE, withOtherKey, 'POLICY_UNMET', /its key is not signed/)
})

test('signed text cannot be replaced by including it from a part that is then decrypted', async () => {
  const world = await between(['first.xml'], ['first.xml'])
  await world.call(swa(envelope(), [PDF]))
  const {
    root,
    parts: [sealed],
  } = world.wire.last().request
  const [key] = /<xenc:EncryptedKey .*?<\/xenc:EncryptedKey>/.exec(root)
  const [list] = /<xenc:ReferenceList.*<\/xenc:EncryptedData>/.exec(root)
  const text = sealed.content.toString('base64')
  await world.call({ headers: { 'content-type': 'text/xml' }, body: envelope(payload(text)) })
  const forged = world.wire
    .last()
    .request.root.replace(text, include('cid:file@example.org'))
    .replace('</wsse:Security>', `${key}${list}$&`)
  const fresh = await between(['first.xml'], ['first.xml'])
  await send(fresh.service.url('service'), swa(forged, withoutTransfer([sealed])))
  expect((await lastRecord(fresh.service)).reason).toMatch(/decrypting it changed what was signed/)
  expect(fresh.backend.calls).toEqual([])
})

test('monitor mode forwards unsigned attachments with no identity, but nothing that it decrypted unverified', async () => {
  const world = await between(['DSig'], SIGN, { mode: 'monitor' })
  expect(withoutTransfer((await world.call(MESSAGE)).parts)).toEqual(FILES)
  expect(world.backend.calls[0].headers['soapgate-identity']).toBeUndefined()
  expect(await lastRecord(world.service)).toMatchObject({ verdict: 'would-refuse' })
  const sealed = await between(['DSig', 'Encrypt', 'EncryptAttachments'], [...SEAL, 'Encrypt'], {
    mode: 'monitor',
  })
  await refusedAt(sealed, MESSAGE, undefined, 'POLICY_UNMET', /is not signed/)
})

test('the record counts attachments that the policy says nothing of', async () => {
  const { call, service } = await between(['DSig'], ['DSig'])
  await call(swa(envelope(payload()), FILES))
  expect((await lastRecord(service)).assertions).toContainEqual(
    expect.objectContaining({
      name: 'Attachments',
      message: 'request',
      evidence: { count: 3, signed: 0, encrypted: 0 },
    }),
  )
})

test.each([
  [{}, 'Content-Type:text/plain;charset="us-ascii"'],
  [
    { 'content-type': 'Text/XML (a (b)); Z=a; Charset="UTF-8"', X: 'y' },
    'Content-Type:text/xml ;charset="utf-8";z="a"',
  ],
  [{ 'Content-Type': 'a/b; n*0="x;"; n*1=(c)y; q="\\a\\""' }, 'Content-Type:a/b;n="x;y";q="a\\""'],
  [{ 'Content-Type': "a/b; n*=iso-8859-1'de'%FC" }, 'Content-Type:a/b;n="ü"'],
  [
    { 'Content-Type': 'a/b', 'Content-Description': '=?utf-8?B?w7w=?= =?iso-8859-1?q?_=FC?=' },
    'Content-Description:ü ü\r\nContent-Type:a/b',
  ],
])('the headers %j are signed as %j', (headers, canonical) => {
  expect(canonicalHeaders({ headers: Object.entries(headers) }).toString()).toBe(`${canonical}\r\n`)
})
