// Readers of XML Schema's simple types.
import { quote } from './fault.ts'
import { FieldError, type Reader } from './fields.ts'
import { type Cents, parseMoney } from './money.ts'

const DATE = /^(\d{4}-\d\d-\d\d)(?:Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?$/

/** A reader of text. `parse` gets it with whitespace collapsed, and gives nothing if it is not `expected`. */
export function simple<T>(expected: string, parse: (text: string) => T | undefined): Reader<T> {
  return (element) => {
    if (element.firstElement()) throw new FieldError(element, `must be ${expected}, not elements`)
    const text = element.token().replace(/[ \t\n\r]+/g, ' ')
    const value = parse(text)
    if (value === undefined) throw new FieldError(element, `must be ${expected}, not ${quote(text)}`)
    return value
  }
}

/** An `xsd:string`, as it was written. */
export const text: Reader<string> = (element) => {
  if (element.firstElement()) throw new FieldError(element, 'must be text, not elements')
  return element.text()
}

const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
])

export const boolean: Reader<boolean> = simple('true or false', (value) => BOOLEANS.get(value))

export function token(maxLength: number): Reader<string> {
  // The schema counts characters, where `length` would count UTF-16 units.
  return matching(new RegExp(`^.{1,${maxLength}}$`, 'su'), `text of 1 to ${maxLength} characters`)
}

export function matching(pattern: RegExp, expected: string): Reader<string> {
  return simple(expected, (text) => (pattern.test(text) ? text : undefined))
}

export function integer(min: number, max: number): Reader<number> {
  return simple(`a whole number from ${min} to ${max}`, (text) => {
    const value = /^[+-]?\d+$/.test(text) ? Number(text) : Number.NaN
    return value >= min && value <= max ? value : undefined
  })
}

export const money: Reader<Cents> = simple('an amount such as 12.50', parseMoney)

/** A calendar day, as `YYYY-MM-DD`. The time zone that some clients add does not change the day. */
export const date: Reader<string> = simple('a date such as 2005-10-01', (text) => {
  const day = DATE.exec(text)?.[1]
  // Date reads 30 February as a day in March, so only a day that comes back unchanged is real.
  return day && new Date(day).toJSON()?.startsWith(day) ? day : undefined
})
