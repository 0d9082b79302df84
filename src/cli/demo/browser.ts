// As much of a browser as the demo's own pages need: cookies for one host, redirects, links and forms.

const MAX_HOPS = 20

const decode = (text: string) => text.replace(/&#(\d+);/g, (_all, code) => String.fromCharCode(Number(code)))

const attribute = (tag: string, name: string) =>
  decode(new RegExp(`\\s${name}="([^"]*)"`).exec(tag)?.[1] ?? '')

export class Browser {
  url = ''
  status = 0
  /** Of the request that gave the current page. */
  auditId = ''
  private source = ''
  private readonly cookies = new Map<string, { readonly path: string; readonly pair: string }>()

  /** The page's words, on one line. */
  get text(): string {
    const words = this.source.replace(/<(head|script)>.*?<\/\1>|<[^>]*>/gs, ' ')
    return decode(words).replace(/\s+/g, ' ').trim()
  }

  get asksForPassword(): boolean {
    return this.source.includes('type="password"')
  }

  async open(url: string, form?: URLSearchParams, hops = 0): Promise<void> {
    if (hops > MAX_HOPS) throw new Error(`too many redirects, the last to ${url}`)
    const target = new URL(url, this.url || undefined)
    const response = await fetch(target, {
      redirect: 'manual',
      headers: { cookie: this.cookiesFor(target), ...(form && { origin: new URL(this.url).origin }) },
      ...(form && { method: 'POST', body: form }),
    })
    for (const cookie of response.headers.getSetCookie()) this.keep(cookie)
    this.url = target.href
    this.status = response.status
    this.auditId = response.headers.get('soapgate-audit-id') ?? ''
    this.source = await response.text()
    const location = response.headers.get('location')
    if (location) return this.open(location, undefined, hops + 1)
    // An identity provider's page sends the token on by script.
    if (this.source.includes('name="wresult"')) return this.submit('wresult', {}, hops + 1)
  }

  /** Follows the link with this text. Without one, the page stays. */
  async follow(text: string): Promise<void> {
    const link = this.source.match(/<a\s.*?<\/a>/gs)?.find((one) => one.includes(text))
    if (link) await this.open(attribute(link, 'href'))
  }

  /** Posts the form that holds this text. Without one, the page stays. */
  async submit(text: string, typed: Record<string, string> = {}, hops = 0): Promise<void> {
    const form = this.source.match(/<form\s.*?<\/form>/gs)?.find((one) => one.includes(text))
    if (!form) return
    const inputs = (form.match(/<input\s[^>]*>/g) ?? []).map((tag) => [
      attribute(tag, 'name'),
      attribute(tag, 'value'),
    ])
    await this.open(
      attribute(form, 'action'),
      new URLSearchParams({ ...Object.fromEntries(inputs), ...typed }),
      hops,
    )
  }

  private cookiesFor({ pathname }: URL): string {
    return [...this.cookies.values()]
      .filter(({ path }) => `${pathname}/`.startsWith(path.replace(/\/?$/, '/')))
      .map(({ pair }) => pair)
      .join('; ')
  }

  private keep(cookie: string): void {
    const [pair = ''] = cookie.split(';', 1)
    const path = /; *Path=([^;]*)/i.exec(cookie)?.[1] ?? '/'
    const key = `${pair.split('=', 1)[0]} ${path}`
    if (/; *Max-Age=0/i.test(cookie)) this.cookies.delete(key)
    else this.cookies.set(key, { path, pair })
  }
}
