// The walk through the scenarios. Each step says what the service port's audit record must show.
import { readFileSync } from 'node:fs'
import type { Verdict } from '../../audit/index.ts'
import { packagePath } from '../../paths.ts'
import { type Element, parseXml } from '../../xml/index.ts'
import { post, type Wire } from './wire.ts'

export interface Stage {
  readonly wire: Wire
  readonly publicUrl: string
  readonly internalUrl: string
}

export interface StepResult {
  /** The service port's record. */
  readonly auditId: string
  /** What the answer held, or undefined if it did not hold what it should. */
  readonly shown: string | undefined
}

export interface Step {
  readonly title: string
  readonly verdict: Verdict
  readonly code?: string
  run(stage: Stage): Promise<StepResult>
}

const example = (file: string) => readFileSync(packagePath('examples', file), 'utf8')

function valuesOf(root: Element, local: string): string[] {
  const values: string[] = []
  root.walk((element) => {
    if (element.local === local) values.push(element.token())
  })
  return values
}

type Show = (values: (local: string) => string[], onWire: string) => string | false | undefined

/** Plain SOAP into a client port, across the wire to a service port, and on to a backend. */
const call =
  (path: string, file: string, show: Show) =>
  async ({ wire, internalUrl }: Stage) => {
    const reply = parseXml((await post(internalUrl + path, example(file))).body)
    const { auditId = '', body = '' } = wire.seen.at(-1) ?? {}
    return { auditId, shown: show((local) => valuesOf(reply, local), body) || undefined }
  }

const fault: Show = (values) => values('faultcode')[0] && `the caller gets ${values('faultcode')[0]}`

async function direct(url: string, body: string): Promise<StepResult> {
  const reply = await post(url, body)
  return {
    auditId: reply.auditId,
    shown: fault((local) => valuesOf(parseXml(reply.body), local), '') || undefined,
  }
}

const inventory: Show = (values, onWire) => {
  const at = values('belowThreshold').indexOf('true')
  if (at < 0 || onWire.includes('supplierID')) return false
  return `${values('partNo')[at]} is low: ${values('level')[at]} against ${values('threshold')[at]}; the wire showed only ciphertext`
}

const ORDERS = '/dealer/partOrder-svc'
const CONVERSATION = '/supplier/inventory-conversation'

export const SCENARIOS: Readonly<Record<string, readonly Step[]>> = {
  'Car parts': [
    {
      title: 'A dealer lists its orders, signed both ways',
      verdict: 'accepted',
      run: call(
        ORDERS,
        'car-parts/request-order-list.xml',
        (values) => values('orderID').length > 0 && `orders ${values('orderID').slice(0, 3).join(', ')}`,
      ),
    },
    {
      title: 'The dealer places an order',
      verdict: 'accepted',
      run: call(
        ORDERS,
        'car-parts/new-order.xml',
        (values) => values('orderID')[0] && `new order ${values('orderID')[0]}`,
      ),
    },
    {
      title: 'An order beyond the stock gets an application fault, signed too',
      verdict: 'accepted',
      run: call(
        ORDERS,
        'car-parts/new-order-too-large.xml',
        (values) => values('notAccepted').length > 0 && values('faultstring')[0],
      ),
    },
    {
      title: 'A supplier reads the inventory, signed and encrypted',
      verdict: 'accepted',
      run: call('/supplier/inventory-svc', 'car-parts/request-inventory-list.xml', inventory),
    },
  ],
  'A secure conversation': [
    {
      title: 'The supplier calls again, and the gateways first agree on a key',
      verdict: 'accepted',
      run: call(CONVERSATION, 'car-parts/request-inventory-list.xml', inventory),
    },
    {
      title: 'The next call needs no handshake and no RSA',
      verdict: 'accepted',
      async run(stage) {
        const before = stage.wire.seen.at(-1)
        const context = (body = '') => /Identifier>([^<]+)</.exec(body)?.[1]
        return call(CONVERSATION, 'car-parts/request-inventory-list.xml', (values, onWire) => {
          const same = stage.wire.seen.at(-2) === before && context(onWire) === context(before?.body)
          return (
            same &&
            inventory(values, onWire) &&
            !onWire.includes('EncryptedKey') &&
            `the same context, ${context(onWire)}`
          )
        })(stage)
      },
    },
  ],
  'Service packs': [
    {
      title: 'A customer with a certificate and a password validates its packs',
      verdict: 'accepted',
      run: call(
        '/customer/spv',
        'service-packs/validate.xml',
        (values) =>
          values('valid').length > 0 &&
          !values('valid').includes('false') &&
          `valid, total ${values('total').at(-1)}`,
      ),
    },
    {
      title: 'Another request fails each of the four checks',
      verdict: 'accepted',
      run: call(
        '/customer/spv',
        'service-packs/validate-problems.xml',
        (values) => values('problem').length === 4 && values('problem').join('\n'),
      ),
    },
  ],
  'What the gateway refuses': [
    {
      title: 'A tampered message: a quantity is changed on the wire',
      verdict: 'refused',
      code: 'SIGNATURE',
      run(stage) {
        stage.wire.alter = (body) => body.replace(/(quantity>)\d+/, '$1999')
        return call(ORDERS, 'car-parts/new-order.xml', fault)(stage)
      },
    },
    {
      title: 'A replayed message: a valid call is copied and sent again',
      verdict: 'refused',
      code: 'REPLAY',
      async run({ wire, publicUrl, internalUrl }) {
        await post(internalUrl + ORDERS, example('car-parts/request-order-status.xml'))
        const { path = '', body = '' } = wire.seen.at(-1) ?? {}
        return direct(publicUrl + path, body)
      },
    },
    {
      title: 'An unsigned message',
      verdict: 'refused',
      code: 'POLICY_UNMET',
      run: ({ publicUrl }) => direct(`${publicUrl}/partOrder-svc`, example('car-parts/new-order.xml')),
    },
    {
      title: 'A trusted caller without the role: a dealer asks for the inventory',
      verdict: 'refused',
      code: 'FORBIDDEN',
      run: call('/dealer/inventory-svc', 'car-parts/request-inventory-list.xml', fault),
    },
  ],
}
