// The `proxy` setting. Its URL may hold a password, so no message quotes it.
import { z } from 'zod'
import { fields, list, text } from './values.ts'

function readUrl(value: string): URL | undefined {
  const url = URL.canParse(value) ? new URL(value) : undefined
  // With a # or a / in the password, part of it is taken for the host, and would be shown.
  return url && /^https?:$/.test(url.protocol) && url.pathname + url.search + url.hash === '/'
    ? url
    : undefined
}

const url = z.string().transform((value, context) => {
  const read = value.trim() === 'none' ? 'none' : readUrl(value.trim())
  if (read) return read
  context.addIssue({
    code: 'custom',
    message:
      'is not the URL of an HTTP proxy | write http://HOST:PORT or none, and give any credentials as username and password',
  })
  return z.NEVER
})

export interface HostPattern {
  /** As a URL has it. A name stands for the names under it as well. */
  readonly hostname: string
  readonly port: string | undefined
}

function readHost(value: string): HostPattern | undefined {
  const [, name, port] = /^(?:\*?\.)?(\[[\da-f:.]+\]|[^\s:/*@?#\\]+)(?::(\d{1,5}))?$/i.exec(value) ?? []
  if (name && URL.canParse(`http://${name}`)) return { hostname: new URL(`http://${name}`).hostname, port }
  return /^[\da-f:.]+$/i.test(value) ? readHost(`[${value}]`) : undefined
}

/** An item may be a list in the manner of NO_PROXY. */
const hosts = z.string().transform((value, context) =>
  (value.match(/[^\s,]+/g) ?? []).flatMap((one) => {
    const host = readHost(one)
    if (host) return host
    context.addIssue({
      code: 'custom',
      message: `has "${one.replace(/.*@/, '***@')}", which is not a host | give names, domains or addresses, each with a port or without`,
    })
    return []
  }),
)

export const PROXY = z.preprocess(
  (value) => (typeof value === 'string' ? { url: value } : value),
  fields({
    url,
    username: text.optional(),
    password: text.optional(),
    except: z
      .preprocess((value) => value || [], list(hosts))
      .transform((items) => items.flat())
      .optional(),
    trust: list(text).optional(),
  }),
)
