import { html } from '../../../html/index.ts'
import type { View } from '../../kit/web/index.ts'
import { step } from './frame.ts'

const CHAIN = [
  [
    'retailer',
    'The retailer',
    'takes your order, and asks each warehouse in turn for what is still open.',
    'Open to any client',
  ],
  ['warehouse', 'Warehouses', 'ship what they have, and order more when their stock runs low.', 'Signed'],
  [
    'manufacturer',
    'Manufacturers',
    'ship from stock or produce first, then call the warehouse back.',
    'Signed and encrypted',
  ],
  [
    'other',
    'The log',
    'hears from all of them, so you can follow your order afterwards.',
    'Delivered reliably',
  ],
] as const

export function welcome(prefix: string): View {
  const cards = CHAIN.map(
    ([kind, who, does, how]) =>
      html`<li class="card ${kind}"><h2>${who}</h2><p>${does}</p><span class="badge">${how}</span></li>`,
  )
  return step(
    'Welcome',
    html`<p class="lead">Order a television, and watch a supply chain deliver it.</p>
<p class="soft">This is the WS-I sample application. Its services speak plain SOAP, and the gateway protects each hop
between them. Nothing is really sold, and every order starts from the same stock.</p>
<ul class="chain">${cards}</ul>
<p><a class="button" href="${prefix}/configuration">Start</a></p>`,
  )
}
