import { html } from '../../html/index.ts'
import type { Authenticator, Identity } from '../kit/index.ts'
import { facts, type Site, type View, type Visit } from '../kit/web/index.ts'

/** Where a dealer's employees start their day. `orderingSite` is the manufacturer's, as browsers reach it. */
export function dealerSite(authenticate: Authenticator<Identity>, orderingSite: string): Site {
  const home = ({ caller }: Visit): View => {
    // `whr` tells the manufacturer where the employee signed in, so that it need not ask.
    const link = caller.issuer
      ? `${orderingSite}?${new URLSearchParams({ whr: caller.issuer })}`
      : orderingSite
    return {
      title: `Welcome, ${caller.subject}`,
      content: html`<section class="card"><h2>Parts</h2>
<p>Order parts and follow your orders on the manufacturer's own site. You need no second sign-in there.</p>
<p><a class="button" href="${link}">Order from the manufacturer</a></p></section>
<section class="card"><h2>Your account</h2>
${facts({ Name: caller.subject, Organisation: caller.organisation, Roles: caller.roles.join(', ') })}</section>`,
    }
  }
  return {
    path: '/dealer-site',
    name: 'Hillside Motors',
    colour: '#14594a',
    authenticate,
    pages: { '/': { GET: home } },
  }
}
