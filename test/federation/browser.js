// Just enough of a browser for sign-in: a cookie jar and forms. test/interop/browser has a real one.
import { request } from 'undici'

const unescaped = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))

export const fieldsIn = (page) =>
  Object.fromEntries(
    Array.from(page.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g), ([, name, value]) => [
      name,
      unescaped(value),
    ]),
  )

export const attributesIn = (page, name) =>
  Array.from(page.matchAll(new RegExp(` ${name}="(http[^"]*)"`, 'g')), ([, url]) => unescaped(url))

export function browser() {
  const jar = new Map()
  async function send(url, { form, headers, ...more } = {}) {
    const cookie = Array.from(jar, (pair) => pair.join('=')).join('; ')
    const sending = form && { method: 'POST', body: new URLSearchParams(form).toString() }
    const reply = await request(url, { ...sending, ...more, headers: { cookie, ...headers } })
    const cookies = [reply.headers['set-cookie'] ?? []].flat()
    for (const one of cookies) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(one)
      if (value) jar.set(name, value)
      else jar.delete(name)
    }
    return { url, status: reply.statusCode, headers: reply.headers, cookies, body: await reply.body.text() }
  }
  /** Follows redirects, and submits the forms that submit themselves. */
  async function go(url, options) {
    const page = await send(url, options)
    if (page.headers.location) return go(page.headers.location)
    return page.body.includes('forms[0].submit')
      ? go(attributesIn(page.body, 'action')[0], { form: fieldsIn(page.body) })
      : page
  }
  return { jar, send, go }
}
