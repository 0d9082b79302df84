import { call, direct, example, fault } from '../calls.ts'
import type { Step } from '../step.ts'
import { post } from '../wire.ts'
import { ORDERS } from './car-parts.ts'

export const REFUSALS: readonly Step[] = [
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
]
