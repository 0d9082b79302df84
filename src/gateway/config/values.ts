// The kinds of value in a config. YAML is read with every scalar as text, so that a password such as 007
// stays what was typed and `${NAME}` works anywhere; these turn the text into what each key needs.
import { z } from 'zod'
import { BYTES, MILLISECONDS, quantity, readDuration } from './units.ts'

export const text = z.string().min(1, 'must not be empty')

/** A message has the problem, then ` | `, then the fix. */
export function parsed<T>(read: (value: string) => T | undefined, problem: string, fix: string) {
  return z.string().transform((value, context) => {
    const result = read(value.trim())
    if (result !== undefined) return result
    // The value may be a URL with a password from the environment, and this message may land in a log.
    const shown = value.replace(/\/\/.*@/, '//***@')
    context.addIssue({ code: 'custom', message: `is "${shown}", which is not ${problem} | ${fix}` })
    return z.NEVER
  })
}

export const longDuration = parsed(
  readDuration,
  'a duration',
  'give a number and a unit, such as 500ms, 30s, 5m, 1h or 1d',
)

/** Bounded by what a timer can hold. */
export const duration = longDuration.refine(
  (value) => value <= 24 * MILLISECONDS.d,
  'is too long | give at most 24d',
)

export const positiveDuration = duration.refine(
  (value) => value > 0,
  'must be more than 0 | give a duration such as 30s',
)

export const largeSize = parsed(
  quantity(BYTES),
  'a size',
  'give bytes, or a number and a unit, such as 64KiB or 32MiB',
)

/** Bounded by the longest string that Node can make. */
export const size = largeSize.refine(
  (value) => value > 0 && value <= 256 * BYTES.mib,
  'is out of range | give from 1 byte to 256MiB',
)

export const count = (most = 999_999_999) =>
  parsed(
    (value) => (/^[1-9]\d{0,8}$/.test(value) && Number(value) <= most ? Number(value) : undefined),
    `a whole number from 1 to ${most}`,
    'write it in digits',
  )

export const flag = parsed(
  (value) => (/^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : undefined),
  'true or false',
  'write true or false',
)

export const httpUrl = parsed(
  (value) => {
    const url = URL.canParse(value) ? new URL(value) : undefined
    return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined
  },
  'an http or https URL without credentials',
  'write it in full, such as http://127.0.0.1:9000/orders',
)

export const address = parsed(
  (value) => {
    const [, v6, host, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(value) ?? []
    return port && Number(port) <= 65535 ? { host: (v6 ?? host) as string, port: Number(port) } : undefined
  },
  'a host and a port',
  'write both, such as 127.0.0.1:8080',
)

/** A list, which may be written as its only item. */
export const list = <T extends z.ZodType>(item: T) =>
  z.preprocess((value) => (typeof value === 'string' && value !== '' ? [value] : value), z.array(item))

/** A mapping, which may be left blank. */
export const section = <T extends z.ZodType>(schema: T) =>
  z.preprocess((value) => (value === '' || value === null ? {} : value), schema)

export const fields = <T extends z.ZodRawShape>(shape: T) =>
  section(
    z.strictObject(shape, {
      error: (issue) => (issue.code === 'unrecognized_keys' ? Object.keys(shape).join(' ') : undefined),
    }),
  )

export const named = <T extends z.ZodType>(value: T) => section(z.record(z.string(), value))
