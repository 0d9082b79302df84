// The pieces that pages are made of.
import { type Html, html, type Piece } from '../../html/index.ts'
import type { Listing } from './state/paging.ts'
import type { Result } from './state/series.ts'
import { fromNow, number, utc } from './words.ts'

export type Tone = 'good' | 'bad' | 'warn' | 'odd' | 'plain'

export const TONES: Record<Result, Tone> = {
  accepted: 'good',
  failed: 'odd',
  'would-refuse': 'warn',
  refused: 'bad',
}

const NOTHING = html`<span class="soft">–</span>`

/** Text that a caller chose. Characters that would hide in it, or reorder what follows, are spelled out. */
export function text(value: string | null | undefined, most = 2000): Html {
  if (!value) return NOTHING
  const shown = (value.length > most ? `${value.slice(0, most)}…` : value).replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
  // A long address or subject breaks between its parts.
  const parts = shown.split(/(?<=[,/])(?=\w)(?<!\/\/)/)
  return html`<bdi>${parts.map((part, at) => [at > 0 && html`<wbr>`, part])}</bdi>`
}

export const code = (value: string | null | undefined) =>
  value ? html`<code>${text(value)}</code>` : NOTHING

export const badge = (label: string, tone: Tone = 'plain') =>
  html`<span class="badge ${tone}">${label}</span>`

export const below = (piece: Piece) => html`<small>${piece}</small>`

/** Links are relative, so that a proxy can serve the console under a path. */
export function href(path: string, query: Record<string, string | undefined> = {}): string {
  const given = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]))
  return `./${path}${given.length > 0 ? `?${new URLSearchParams(given)}` : ''}`
}

export const portLink = (name: string) => html`<a class="port" href="${href('port', { name })}">${name}</a>`

export const moment = (time: number, now: number) =>
  html`<time datetime="${new Date(time).toISOString()}">${fromNow(time, now)}${below(utc(time))}</time>`

export const empty = (title: string, advice: Piece) =>
  html`<div class="empty"><strong>${title}</strong><p>${advice}</p></div>`

export const notice = (tone: Tone, content: Piece) => html`<div class="notice ${tone}">${content}</div>`

export const panel = (title: Piece, content: Piece, aside?: Piece) =>
  html`<section class="panel"><header><h2>${title}</h2>${aside}</header>${content}</section>`

export function tiles(all: readonly (readonly [label: string, value: number | string, tone?: Tone])[]): Html {
  return html`<dl class="tiles">${all.map(
    ([label, value, tone = 'plain']) =>
      html`<div class="${value === 0 ? 'plain' : tone}"><dt>${label}</dt><dd>${typeof value === 'number' ? number(value) : value}</dd></div>`,
  )}</dl>`
}

/** Those with no value are left out. */
export function facts(all: Record<string, Piece>): Html {
  const given = Object.entries(all).filter(([, value]) => value !== undefined && value !== false)
  return html`<dl class="facts">${given.map(([label, value]) => html`<dt>${text(label)}</dt><dd>${value}</dd>`)}</dl>`
}

export const lines = (all: readonly Piece[]) =>
  all.length > 0 ? all.map((one) => html`<div>${one}</div>`) : undefined

export type Column<Row> = readonly [
  title: string,
  cell: (row: Row) => Piece,
  kind?: 'number' | 'tight' | 'name' | 'wide',
]

/** On a narrow screen each row becomes a card, whose cells carry their own titles. */
export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): Html {
  const cells = (row: Row) =>
    columns.map(
      ([title, cell, kind]) => html`<td class="${kind}" data-title="${title}"><div>${cell(row)}</div></td>`,
    )
  return html`<table><thead><tr>${columns.map(([title, , kind]) => html`<th scope="col" class="${kind}">${title}</th>`)}</tr></thead>
<tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody></table>`
}

export function pager(path: string, query: URLSearchParams, next: string | undefined): Piece {
  const others = { ...Object.fromEntries(query), live: undefined, after: undefined }
  const first = query.get('after') && html`<a href="${href(path, others)}">First page</a>`
  if (!first && !next) return undefined
  return html`<nav class="pager" aria-label="Pages">${first ?? undefined}${next && html`<a rel="next" href="${href(path, { ...others, after: next })}">Next page</a>`}</nav>`
}

export function listing<Row>(
  path: string,
  query: URLSearchParams,
  { rows, next }: Listing<Row>,
  columns: readonly Column<Row>[],
  nothing: Html,
): Html {
  return html`<div class="panel">${rows.length > 0 ? table(columns, rows) : nothing}${pager(path, query, next)}</div>`
}

export function select(
  label: string,
  name: string,
  chosen: string | undefined,
  options: readonly (readonly [value: string, title: string])[],
): Html {
  return html`<div><label for="${name}">${label}</label><select id="${name}" name="${name}">${options.map(
    ([value, title]) =>
      html`<option value="${value}"${value === chosen && html` selected`}>${title}</option>`,
  )}</select></div>`
}

export const portSelect = (names: readonly string[], chosen: string | undefined) =>
  select('Port', 'port', chosen, [
    ['', 'All ports'],
    ...[...new Set([...names, ...(chosen ? [chosen] : [])])].map((name) => [name, name] as const),
  ])
