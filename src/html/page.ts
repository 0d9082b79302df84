import { createHash } from 'node:crypto'
import { Html, html } from './markup.ts'
import { STYLE } from './style.ts'

export interface PageOptions {
  readonly title: string
  readonly body: Html
  /** Further CSS and a script. Both are the program's own text, never a user's. */
  readonly style?: string
  readonly script?: string
  /** The origins of images. */
  readonly images?: readonly string[]
  /** Lets the script fetch from the page's own origin, and keeps its forms to that. */
  readonly ownOrigin?: boolean
}

export interface Page {
  readonly headers: Record<string, string>
  readonly body: Buffer
}

const hashOf = (text: string) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`

/** A whole document, with headers that let it load nothing else and keep it out of frames and caches. */
export function page({ title, body, style = '', script, images = [], ownOrigin }: PageOptions): Page {
  const css = STYLE + style
  const document = html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title><link rel="icon" href="data:,"><style>${new Html(css)}</style></head>
<body>${body}${script && html`<script>${new Html(script)}</script>`}</body></html>
`
  // There is no form-action by default, since browsers apply it to the redirects after a form, and sign-in has those.
  const policy = [
    "default-src 'none'",
    `style-src ${hashOf(css)}`,
    `img-src ${['data:', ...images].join(' ')}`,
    ...(script ? [`script-src ${hashOf(script)}`] : []),
    ...(ownOrigin ? ["connect-src 'self'", "form-action 'self'"] : []),
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ]
  return {
    headers: {
      'content-type': 'text/html; charset=utf-8',
      'content-security-policy': policy.join('; '),
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'same-origin',
      'cache-control': 'no-store',
    },
    body: Buffer.from(document.source),
  }
}
