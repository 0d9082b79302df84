import { type Html, html, type Piece, page } from '../../../html/index.ts'
import type { HttpReply } from '../server.ts'
import type { Site, View, Visit, Visitor } from './site.ts'
import { siteStyle } from './style.ts'

/** A whole page: the site's banner, with who is signed in, above the view. */
export function layout<Caller extends Visitor>(
  site: Site<Caller>,
  { caller, prefix }: Visit<Caller>,
  path: string,
  view: View,
): HttpReply {
  const links = Object.entries(site.menu ?? {}).map(
    ([to, label]) => html`<a href="${prefix + to}"${to === path && html` aria-current="page"`}>${label}</a>`,
  )
  const who =
    caller &&
    html`<form method="post" action="${prefix}/.wsfed/signout">
<span class="who"><strong>${caller.subject}</strong> ${caller.organisation}</span><button>Sign out</button></form>`
  const body = html`<header><div class="banner">
<a class="brand" href="${prefix}/">${site.name}</a>
${links.length > 0 && html`<nav aria-label="Site">${links}</nav>`}
${who}
</div></header>
<main><h1>${view.title}</h1>${view.content}</main>`
  const title = `${view.title} · ${site.name}`
  return {
    status: view.status ?? 200,
    ...page({ title, body, style: siteStyle(site.colour) + (site.style ?? '') }),
  }
}

export interface Column<Row> {
  readonly heading: string
  /** `number` aligns to the right. `extra` is left out on a narrow screen. */
  readonly kind?: 'number' | 'extra' | 'number extra'
  cell(row: Row): Piece
}

/** The first column names the row. */
export function table<Row>(label: string, columns: readonly Column<Row>[], rows: readonly Row[]): Html {
  const cells = (row: Row) =>
    columns.map(({ kind = '', cell }, at) =>
      at === 0 ? html`<th scope="row">${cell(row)}</th>` : html`<td class="${kind}">${cell(row)}</td>`,
    )
  return html`<table aria-label="${label}">
<thead><tr>${columns.map(({ heading, kind = '' }) => html`<th scope="col" class="${kind}">${heading}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody></table>`
}

/** Those with no value are left out. */
export function facts(values: Readonly<Record<string, Piece>>): Html {
  const given = Object.entries(values).filter(([, value]) => value)
  return html`<dl>${given.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`
}

export const badge = (text: string, tone: 'good' | 'bad' | 'plain') =>
  html`<span class="badge ${tone}">${text}</span>`

export const count = (value: number) => value.toLocaleString('en')

export const partName = (part: { readonly description: string; readonly partNo: string }) =>
  html`${part.description} <small>${part.partNo}</small>`

/** A fault's reason, as a sentence. A name or an id at its start keeps its case. */
export const sentence = (reason: string) =>
  `${reason.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase())}.`
