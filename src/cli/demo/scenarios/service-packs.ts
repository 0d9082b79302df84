import { call } from '../calls.ts'
import type { Step } from '../step.ts'

export const SERVICE_PACKS: readonly Step[] = [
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
]
