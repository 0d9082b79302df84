import { Browser } from '../browser.ts'
import type { Stage } from '../stage.ts'
import type { Step, StepResult } from '../step.ts'

export const PASSWORD = 'demo-only'

const TO_MANUFACTURER = 'Order from the manufacturer'

export async function signIn(browser: Browser, url: string, username: string): Promise<void> {
  await browser.open(url)
  await browser.submit('type="password"', { username, password: PASSWORD })
}

type Shown = string | false | null | undefined

/** A result with the record of the page itself. */
export const atPage = ({ auditId }: Browser, shown: Shown): StepResult => ({
  auditId,
  shown: shown || undefined,
})

/** A result with the record of the SOAP call that the site made last. */
const atService = ({ wire }: Stage, shown: Shown): StepResult => ({
  auditId: wire.seen.at(-1)?.auditId ?? '',
  shown: shown || undefined,
})

export function federation(): Step[] {
  const alice = new Browser()
  return [
    {
      title: "An employee signs in at the dealer's own site",
      verdict: 'accepted',
      subject: 'alice',
      async run({ publicUrl }) {
        await signIn(alice, `${publicUrl}/dealer/`, 'alice')
        return atPage(alice, alice.text.includes('Welcome, alice') && 'the page says "Welcome, alice"')
      },
    },
    {
      title: 'She follows a link to the manufacturer, and needs no second sign-in',
      verdict: 'accepted',
      subject: 'alice',
      async run(stage) {
        await alice.follow(TO_MANUFACTURER)
        const orders = alice.text.match(/PO-\d+/g)
        return atService(stage, orders && `orders ${orders.slice(0, 3).join(', ')}`)
      },
    },
    {
      title: 'She places an order, and the site makes the SOAP call in her name',
      verdict: 'accepted',
      subject: 'alice',
      async run(stage) {
        await alice.follow('New order')
        await alice.submit('Place the order', { 'quantity-31002-BPd': '4', reference: 'Workshop job 4502' })
        const order = /Order (PO-\d+) Status accepted .* Placed by alice/.exec(alice.text)
        return atService(stage, order && `${order[1]} is accepted, placed by alice`)
      },
    },
    {
      title: "She asks for another dealer's order, and the service keeps it from her",
      verdict: 'accepted',
      subject: 'alice',
      async run(stage) {
        await alice.open(`${stage.publicUrl}/manufacturer/order?id=PO-5003`)
        return atService(stage, alice.status === 404 && /You have no order \S+/.exec(alice.text)?.[0])
      },
    },
    {
      title: 'She signs out',
      verdict: 'accepted',
      async run({ publicUrl }) {
        await alice.submit('Sign out')
        const { auditId } = alice
        await alice.open(`${publicUrl}/manufacturer/`)
        await alice.follow('Hillside Motors')
        return { auditId, shown: alice.asksForPassword ? 'her next visit asks for the password' : undefined }
      },
    },
    {
      title: 'A colleague from the workshop follows the same link, but is no buyer',
      verdict: 'refused',
      code: 'FORBIDDEN',
      subject: 'bob',
      async run({ publicUrl }) {
        const bob = new Browser()
        await signIn(bob, `${publicUrl}/dealer/`, 'bob')
        await bob.follow(TO_MANUFACTURER)
        return atPage(bob, bob.status === 403 && 'the browser gets HTTP 403')
      },
    },
    {
      title: "A supplier's employee signs in, and reads the manufacturer's inventory",
      verdict: 'accepted',
      subject: 'sam',
      async run(stage) {
        const sam = new Browser()
        await signIn(sam, `${stage.publicUrl}/supplier/`, 'sam')
        return atService(stage, /Gearbox flange \S+ is \d+ below its threshold/.exec(sam.text)?.[0])
      },
    },
  ]
}
