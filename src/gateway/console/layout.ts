import { basename } from 'node:path'
import { html, type Page, page } from '../../html/index.ts'
import type { Config } from '../config/load.ts'
import { SCRIPT } from './script.ts'
import { STYLE } from './style.ts'
import type { View } from './view.ts'
import { href } from './widgets.ts'

const MENU = {
  Gateway: { '': 'Traffic', ports: 'Ports', certificates: 'Certificates', config: 'Config' },
  State: {
    conversations: 'Conversations',
    sequences: 'Sequences',
    backlog: 'Backlog',
    'dead-letters': 'Dead letters',
    transactions: 'Transactions',
  },
}

const SECTIONS: Record<string, string> = { port: 'ports', record: '' }

const MARK = html`<svg viewBox="0 0 24 24" aria-hidden="true"><path d="M4 21V11a8 8 0 0 1 16 0v10M9 21v-9a3 3 0 0 1 6 0v9"/></svg>`

const LIVE = html`<div class="live"><span id="status" role="status"></span><button id="pause" type="button" class="quiet" hidden>Pause</button></div>`

export function layout(path: string, { title, lead, controls, body, live }: View, config: Config): Page {
  const section = SECTIONS[path] ?? path
  const menu = Object.entries(MENU).map(
    ([group, items]) =>
      html`<p>${group}</p>${Object.entries(items).map(
        ([to, name]) =>
          html`<a href="${href(to)}"${to === section && html` aria-current="page"`}>${name}</a>`,
      )}`,
  )
  return page({
    title: `${title} · soapgate`,
    style: STYLE,
    script: live ? SCRIPT : undefined,
    ownOrigin: true,
    body: html`<a class="skip" href="#main">Skip to the content</a>
<header class="side"><a class="brand" href="./">${MARK}soapgate</a>
<form action="./record" role="search"><input name="id" aria-label="Audit id from a fault" placeholder="Audit id" required autocomplete="off" spellcheck="false"><button>Find</button></form>
<nav aria-label="Console">${menu}</nav>
<p class="foot">${basename(config.file)}<br>Read-only. Times are UTC.</p></header>
<main id="main" tabindex="-1"><header><div><h1>${title}</h1>${lead && html`<p class="soft">${lead}</p>`}</div>${controls}${live && LIVE}</header>${body}</main>`,
  })
}
