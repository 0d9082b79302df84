// The shop: welcome, configuration, cart, order status and tracking. It has no sign-in; a user id is its own key.
import { html } from '../../../html/index.ts'
import type { Database } from '../../../store/database.ts'
import { anyone, SoapFault } from '../../kit/index.ts'
import { type Handler, problem, type Site, sentence, type View } from '../../kit/web/index.ts'
import { alreadyOrdered, cartPage, orderIn } from './cart.ts'
import type { ShopClient } from './client.ts'
import { choicesIn, configurationPage, isComplete } from './configuration-page.ts'
import { pathFor, warning } from './frame.ts'
import { claimOrder, findSession, openSession, recordOutcome, type Session } from './sessions.ts'
import { statusPage } from './status.ts'
import { SHOP_STYLE } from './style.ts'
import { trackingPage } from './tracking.ts'
import { welcome } from './welcome.ts'

export const SHOP_PATH = '/shop'

type Answer = View | { readonly redirect: string }

const goTo = (page: string, userId: string): Answer => ({ redirect: `/${pathFor(page, userId)}` })

/** A service's fault is no doing of the visitor's. */
const calling =
  (answer: (fields: URLSearchParams) => Promise<Answer>): Handler<undefined> =>
  ({ fields }) =>
    answer(fields).catch((error: unknown) => {
      if (error instanceof SoapFault) return problem(502, 'Not available', sentence(error.reason))
      throw error
    })

export function shopSite(database: Database, client: ShopClient, now: () => number): Site<undefined> {
  const sessionIn = (fields: URLSearchParams) => findSession(database, fields.get('id') ?? '')

  const inSession = (answer: (session: Session, fields: URLSearchParams) => Answer | Promise<Answer>) =>
    calling(async (fields) => {
      const session = sessionIn(fields)
      if (session) return answer(session, fields)
      const content = html`${warning('The shop does not know this user id. It keeps each for a day.')}
<p><a class="button" href="configuration">Start again</a></p>`
      return { status: 404, title: 'Unknown user', content }
    })

  const configure = async (fields: URLSearchParams) => {
    const options = await client.options(false)
    const choices = choicesIn(fields, options)
    if (isComplete(choices)) return goTo('cart', openSession(database, choices, now()))
    return configurationPage(options, choices, 'Choose one of the listed implementations for each role.')
  }

  const placeOrder = async (session: Session, fields: URLSearchParams) => {
    const { userId } = session
    if (session.order) return alreadyOrdered(userId)
    const catalog = await client.catalog(session)
    const order = orderIn(fields, catalog)
    if (typeof order === 'string') return cartPage(userId, catalog, fields, order)
    if (!claimOrder(database, userId, order)) return alreadyOrdered(userId)
    try {
      recordOutcome(database, userId, {
        ...order,
        filled: await client.order(session, order.customer, order.lines),
      })
    } catch (error) {
      if (!(error instanceof SoapFault)) throw error
      recordOutcome(database, userId, { ...order, refused: error.reason })
    }
    return goTo('status', userId)
  }

  return {
    path: SHOP_PATH,
    name: 'The Supply Chain Shop',
    colour: '#1d3557',
    style: SHOP_STYLE,
    authenticate: anyone,
    pages: {
      '/': { GET: ({ prefix }) => welcome(prefix) },
      '/configuration': {
        GET: calling(async (fields) =>
          configurationPage(await client.options(fields.has('refresh')), sessionIn(fields)?.urls),
        ),
        POST: calling(configure),
      },
      '/cart': {
        GET: inSession(async (session, fields) =>
          session.order
            ? alreadyOrdered(session.userId)
            : cartPage(session.userId, await client.catalog(session), fields),
        ),
        POST: inSession(placeOrder),
      },
      '/status': {
        GET: inSession(({ userId, order }) => (order ? statusPage(userId, order) : goTo('cart', userId))),
      },
      '/track': {
        GET: inSession(async (session) => trackingPage(session.userId, await client.events(session))),
      },
    },
  }
}
