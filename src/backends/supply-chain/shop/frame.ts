// What the five pages share.
import { type Html, html } from '../../../html/index.ts'
import { formatMoney, parseMoney, sum } from '../../kit/index.ts'
import type { View } from '../../kit/web/index.ts'
import type { Role } from '../vocabulary.ts'

const STEPS = ['Welcome', 'Configuration', 'Cart', 'Order status', 'Track order'] as const

/** A page, with its place among the five. */
export function step(title: (typeof STEPS)[number], content: Html, status = 200): View {
  const steps = STEPS.map(
    (name) => html`<li${name === title && html` aria-current="step"`}><span>${name}</span></li>`,
  )
  return { status, title, content: html`<ol class="steps" aria-label="Steps">${steps}</ol>${content}` }
}

/** Links are relative, since all pages are in one folder. */
export const pathFor = (page: string, userId: string) => `${page}?id=${encodeURIComponent(userId)}`

export const anotherOrder = (userId: string) =>
  html`<a href="${pathFor('configuration', userId)}">Start another order</a>`

export const roleLabel = (role: Role) =>
  role === 'LoggingFacility' ? 'Logging facility' : role.replace(/[ABC]$/, ' $&')

export const kindOf = (role: string) =>
  ['retailer', 'warehouse', 'manufacturer'].find((kind) => role.toLowerCase().startsWith(kind)) ?? 'other'

export const amount = (decimal: string) =>
  decimal.replace(/^\d+/, (whole) => BigInt(whole).toLocaleString('en'))

export const totalOf = (decimals: readonly string[]) =>
  amount(formatMoney(sum(decimals.map((one) => parseMoney(one) ?? 0n))))

export const warning = (text: string | undefined) =>
  text !== undefined && html`<p class="notice bad" role="alert">${text}</p>`
