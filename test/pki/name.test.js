import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Asn1, der, Tag } from '../../src/pki/asn1.ts'
import { DistinguishedName } from '../../src/pki/index.ts'

const { parse } = DistinguishedName
const commonName = (value) =>
  DistinguishedName.fromAsn1(der.sequence(der.set(der.sequence(der.oid('2.5.4.3'), value))))

test.each([
  ['case and spacing', 'CN=Joe Bloggs,O=supplier.com', ' cn = JOE   bloggs , o=Supplier.COM '],
  ['.NET keywords', '1.2.840.113549.1.9.1=#16056140622e63,ST=Ohio', 'E=a@b.c, S=Ohio'],
  ['Java keywords', 'E=a@b.c,SN=Doe,G=Jo', 'EMAILADDRESS=a@b.c, SURNAME=Doe, GIVENNAME=Jo'],
  ['an OID with its prefix', 'SERIALNUMBER=12,CN=a', 'OID.2.5.4.5=12, 2.5.4.3=a'],
  ['quotes', 'O=Acme\\, Inc.,C=US', 'O="Acme, Inc.", C=US'],
  ['quotes inside quotes', 'CN=\\"Jo\\"', 'CN="""Jo"""'],
  ['a bare backslash', 'CN=CORP\\\\joe', 'CN=CORP\\joe'],
  ['hex escapes', 'L=Köln', 'L=K\\C3\\B6ln'],
  ['composed and decomposed letters', 'L=K\u00f6ln', 'L=Ko\u0308ln'],
  ['string types', 'CN=#13026162', 'CN=#1e0400610062'],
  ['the order within an RDN', 'CN=a+OU=b,O=c', 'OU=b + CN=a, O=c'],
  ['semicolons', 'CN=a,O=b', 'CN=a; O=b'],
  ['line breaks around it', 'CN=a,O=b', '\n  CN=a,\n  O=b\n'],
])('%s make no difference', (_, one, other) => {
  expect(parse(one).equals(parse(other))).toBe(true)
})

test.each([
  ['CN=a,O=b', 'O=b,CN=a'],
  ['CN=a,O=b', 'CN=a+O=b'],
  ['CN=a,O=b', 'CN=a\\,O\\=b'],
  ['CN=a,O=b', 'CN=a,OU=b'],
  ['CN=a,O=b', 'CN=a,O=b,C=US'],
  ['CN=a b', 'CN=ab'],
  ['CN=admin', 'CN=admin\\00x'],
  ['CN=#04026162', 'CN=\\#04026162'],
])('%s is not %s', (one, other) => {
  expect(parse(one).equals(parse(other))).toBe(false)
})

test.each(['', 'joe', 'CN', 'CN=a,', ',CN=a', 'XYZ=a', 'CN="a', 'CN="a"b', 'CN=#1', 'CN=#0c05ab', 'CN=a\\'])(
  '%j is not a name',
  (text) => {
    expect(parse(text)).toBeUndefined()
  },
)

test('an enormous name is not read', () => {
  expect(parse(`CN=${'a'.repeat(10_000)}`)).toBeUndefined()
})

test('is written as Java writes it', () => {
  const given =
    'E=a@b.c, CN=" Jo  ", 2.5.4.5=#13023132, OU=x + UID=u, O="a+b ""q"" <x>;#=\\\\", S=Köln, DC=com'
  // From X500Principal.getName() in OpenJDK 17.
  expect(String(parse(given))).toBe(
    String.raw`1.2.840.113549.1.9.1=#16056140622e63,CN=\ Jo\ \ ,2.5.4.5=#13023132,OU=x+UID=u,O=a\+b \"q\" \<x\>\;\#\=\\,ST=Köln,DC=com`,
  )
})

test.each([
  ['control characters', Asn1.of(Tag.utf8, Buffer.from('a\0\r\n\x1b')), 'CN=a\\00\\0d\\0a\\1b'],
  ['bytes that are not UTF-8', Asn1.of(Tag.utf8, Buffer.of(0xff)), 'CN=#0c01ff'],
  ['a lone surrogate', der.bmp('\ud800'), 'CN=#1e02d800'],
  ['a BMPString', der.bmp('密码'), 'CN=密码'],
  ['a TeletexString', Asn1.of(Tag.teletex, Buffer.from('Köln', 'latin1')), 'CN=Köln'],
])('%s in a value are written without loss', (_, value, text) => {
  expect(String(commonName(value))).toBe(text)
})

test('any value is read back exactly from its text, so no two names look alike', () => {
  const unit = fc.constantFrom(...' ,=+<>#;"\\\0\t\r\n\u0085\u00a0\u2028\ufeffaC30é😀')
  fc.assert(
    fc.property(fc.string({ unit }), (value) => {
      const name = commonName(Asn1.of(Tag.utf8, Buffer.from(value)))
      expect(parse(String(name)).values('2.5.4.3')).toEqual([value])
    }),
    { seed: 1, numRuns: 2000 },
  )
})
