import { call } from '../calls.ts'
import type { Step } from '../step.ts'
import { inventory } from './car-parts.ts'

const PATH = '/supplier/inventory-conversation'

export const CONVERSATION: readonly Step[] = [
  {
    title: 'The supplier calls again, and the gateways first agree on a key',
    verdict: 'accepted',
    run: call(PATH, 'car-parts/request-inventory-list.xml', inventory),
  },
  {
    title: 'The next call needs no handshake and no RSA',
    verdict: 'accepted',
    async run(stage) {
      const before = stage.wire.seen.at(-1)
      const context = (body = '') => /Identifier>([^<]+)</.exec(body)?.[1]
      return call(PATH, 'car-parts/request-inventory-list.xml', (values, onWire) => {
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
]
