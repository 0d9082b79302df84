import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { parseXml, readTextFile, readXmlFile } from '../../src/xml/index.ts'

const declared = (encoding, content) => `<?xml version="1.0" encoding="${encoding}"?><a>${content}</a>`
const raw = (text) => Buffer.from(text, 'latin1')
const littleEndian = (text) => Buffer.from(text, 'utf16le')
const bigEndian = (text) => littleEndian(text).swap16()

test.each([
  ['UTF-8 by default', Buffer.from('<a>é😀</a>'), undefined, 'é😀'],
  ['UTF-8 with a mark', Buffer.from('\ufeff<a>é\ufeff</a>'), undefined, 'é\ufeff'],
  ['UTF-16LE with a mark', littleEndian(`\ufeff${declared('UTF-16', 'é😀')}`), undefined, 'é😀'],
  ['UTF-16BE with a mark', bigEndian(`\ufeff${declared('UTF-16', 'é😀')}`), undefined, 'é😀'],
  ['UTF-16LE without one', littleEndian('<a>é</a>'), 'utf-16', 'é'],
  ['UTF-16BE without one', bigEndian('<a>é</a>'), undefined, 'é'],
  ['UTF-8 that declares UTF-16', Buffer.from(declared('utf-16', 'é')), undefined, 'é'],
  ['Latin-1, which is not windows-1252', raw(declared('ISO-8859-1', '\xe9\x80')), undefined, 'é\x80'],
  ['windows-1252', raw(declared('windows-1252', '\xe9\x80')), undefined, 'é€'],
  ['ISO-8859-15', raw(declared('ISO-8859-15', '\xa4')), undefined, '€'],
  ["Java's name for Latin-1", raw(declared('ISO8859_1', '\xe9\x80')), undefined, 'é\x80'],
  ["Java's name for ISO-8859-15", raw('<a>\xa4</a>'), 'ISO8859_15', '€'],
  ["Java's name for windows-1252", raw('<a>\x80</a>'), 'Cp1252', '€'],
  ["Python's name for Latin-1", raw(declared('latin-1', '\xe9')), undefined, 'é'],
  ['Shift_JIS', raw(declared('Shift_JIS', '\x93\xfa\x96\x7b')), undefined, '日本'],
  [
    'a declaration in single quotes',
    raw("<?xml version='1.0'\n encoding = 'latin1'?><a>\xe9</a>"),
    undefined,
    'é',
  ],
  ['the charset before the declaration', raw(declared('UTF-8', '\xe9')), 'ISO-8859-1', 'é'],
  ['the mark before the charset', Buffer.from(`\ufeff${declared('ISO-8859-1', 'é')}`), 'windows-1252', 'é'],
  ['a real replacement character', Buffer.from('<a>\ufffd</a>'), 'UTF-8', '\ufffd'],
])('%s', (_, bytes, charset, text) => {
  expect(parseXml(bytes, { charset }).text()).toBe(text)
})

test.each([
  ['Latin-1 read as UTF-8', raw('<a>\xff</a>'), undefined, /utf-8 at byte offset 3 \(0xff\)/],
  ['an accent of Latin-1 read as UTF-8', raw('<a>caf\xe9</a>'), undefined, /offset 6 \(0xe9\)/],
  ['a bad byte after a mark', raw('\xef\xbb\xbf<a>\x80</a>'), undefined, /offset 6 /],
  [
    'a bad byte far in',
    Buffer.concat([Buffer.from(`<a>${'é'.repeat(5000)}`), raw('\xff</a>')]),
    undefined,
    /offset 10003 /,
  ],
  ['an overlong form', raw('<a>\xc0\xbc</a>'), undefined, /offset 3 /],
  ['an encoded surrogate', raw('<a>\xed\xa0\x80</a>'), undefined, /offset 3 /],
  ['a character cut short at the end', raw('<a/>\xe2\x82'), undefined, /offset 4 /],
  ['a high byte in ASCII', raw('<a>\xe9</a>'), 'US-ASCII', /offset 3 /],
  [
    'a lone surrogate in UTF-16',
    littleEndian('\ufeff<a>\ud800</a>'),
    undefined,
    /utf-16le at byte offset 8 /,
  ],
  ['half a UTF-16 unit', littleEndian('\ufeff<a/>\n').subarray(0, -1), undefined, /offset 10 /],
  ['a bad Shift_JIS pair', raw('<a>\x93\x20</a>'), 'shift_jis', /offset 3 /],
  ['UTF-32', raw('\xff\xfe\0\0<\0\0\0'), undefined, /in UTF-32, which is not supported/],
  ['EBCDIC', raw('\x4c\x6f\xa7\x94\x93'), undefined, /in EBCDIC, which is not supported/],
  ['an unknown encoding', raw(declared('klingon', '')), undefined, /"klingon" is not known/],
  ['a charset of UTF-16 on other bytes', raw('<a/>'), 'utf-16', /not UTF-16/],
])('%s is refused, never replaced', (_, bytes, charset, message) => {
  expect(() => parseXml(bytes, { charset })).toThrow(
    expect.objectContaining({ problem: 'encoding', message: expect.stringMatching(message) }),
  )
})

describe('files', () => {
  const dir = mkdtempSync(join(tmpdir(), 'soapgate-xml-'))
  afterAll(() => rmSync(dir, { recursive: true }))
  const file = (content) => {
    writeFileSync(join(dir, 'a.xml'), content)
    return join(dir, 'a.xml')
  }

  test('are decoded like messages', () => {
    expect(readXmlFile(file(littleEndian('\ufeff<a>é</a>'))).text()).toBe('é')
    expect(readTextFile(file('\ufeffkey: é'))).toBe('key: é')
  })

  test.each([
    ['<a>\n<b>\n</a>', /a\.xml:3: .*\n {2}Fix: make the file well-formed/],
    ['\n<!DOCTYPE a><a/>', /a\.xml:2: .*\n {2}Fix: remove the DOCTYPE/],
    [raw('<a>\n\n\xff</a>'), /a\.xml:3: .*\n {2}Fix: save the file as UTF-8/],
  ])('a mistake has its file, line and fix: %#', (content, message) => {
    expect(() => readXmlFile(file(content))).toThrow(message)
  })

  test('one that is missing is blamed on the place that named it', () => {
    expect(() => readXmlFile(join(dir, 'absent.xml'), { file: 'gateway.yaml', line: 7 })).toThrow(
      /^gateway\.yaml:7: cannot read .*absent\.xml: it does not exist/,
    )
  })
})
