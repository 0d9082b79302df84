import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { date, formatMoney, integer, money, parseMoney, record, token } from '../../src/backends/kit/index.ts'
import { Envelope } from '../../src/soap/envelope.ts'
import { envelope } from './support.js'

const read = (reader, xml) => reader(Envelope.parse(envelope(xml)).payload)

describe.each([
  ['token', token(3), { ' a \n b ': 'a b', '🚗🚗🚗': '🚗🚗🚗' }, ['', ' ', 'abcd', '<b/>']],
  ['integer', integer(1, 10), { 1: 1, ' +010 ': 10 }, ['', '0', '11', '1.0', '1e1', '0x1', '9'.repeat(400)]],
  [
    'money',
    money,
    { '800.0': 80000n, '.5': 50n, '+7.': 700n, '0.1000': 10n, 0: 0n },
    ['', '.', '-1', '0.001', '1,50', '1e2', 'NaN', '1'.repeat(14)],
  ],
  [
    'date',
    date,
    { '2024-02-29': '2024-02-29', '2005-10-01Z': '2005-10-01', '2005-10-01-08:00': '2005-10-01' },
    ['', '2025-02-29', '2025-13-01', '01/10/2005', '2005-10-01T00:00:00Z', '2005-10-01+15:00'],
  ],
])('%s', (_name, reader, good, bad) => {
  it.each(Object.entries(good))('reads %j', (text, value) => {
    expect(read(reader, `<a>${text}</a>`)).toBe(value)
  })

  it('refuses anything else, briefly', () => {
    for (const text of bad) expect(() => read(reader, `<a>${text}</a>`), text).toThrow(/^a must be .{1,120}$/)
  })
})

describe('money', () => {
  it('is written and read back without loss', () => {
    const roundTrip = (cents) => {
      expect(parseMoney(formatMoney(cents))).toBe(cents)
    }
    fc.assert(fc.property(fc.bigInt(0n, 10n ** 15n - 1n), roundTrip), { seed: 1 })
  })

  it('is written with two decimals', () => {
    expect([0n, 5n, -5n, 80000n].map(formatMoney)).toEqual(['0.00', '0.05', '-0.05', '800.00'])
  })
})

describe('record', () => {
  const shape = (fields) => ({ x: fields.one('x', token(9)), y: fields.optional('y', token(9)) })

  it('reads fields in any order, and without the optional ones', () => {
    expect(read(record(shape), '<a xmlns="urn:a"><y>2</y> <x>1</x></a>')).toEqual({ x: '1', y: '2' })
    expect(read(record(shape), '<a xmlns="urn:a"><x>1</x></a>')).toEqual({ x: '1', y: undefined })
  })

  it('reads fields in no namespace, as rpc parts are', () => {
    expect(read(record(shape, ''), '<p:a xmlns:p="urn:a"><x>1</x></p:a>').x).toBe('1')
  })

  it.each([
    ['', 'a lacks <x>'],
    ['<x>1</x><x>2</x>', 'a has more than 1 <x>'],
    ['<x xmlns="">1</x>', 'a/x must be in the namespace urn:a'],
    ['<x>1</x><y xmlns="urn:b">2</y>', 'a may not hold {urn:b}y'],
    ['<x>1</x>stray', 'a may hold only elements, not text'],
  ])('refuses "%s"', (content, reason) => {
    expect(() => read(record(shape), `<a xmlns="urn:a">${content}</a>`)).toThrow(reason)
  })
})
