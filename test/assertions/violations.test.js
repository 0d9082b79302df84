// For each assertion, a message that violates only it is refused, and its twin is accepted.
import { afterEach, test } from 'vitest'
import { cleanUp } from '../support/gateway.js'
import { expectAccepted, expectReplyRefused, expectRequestRefused, link } from './rig.js'
import { ROWS } from './rows/index.js'

afterEach(cleanUp)

/** The receiver is always under the full policy. A sender of replies still takes requests under it. */
function endsOf({ direction, full, tls, both, receiver, handshake }, policy, sender) {
  const strict = { policy: full, ...both, ...receiver }
  const other = { policy, ...both, ...sender }
  if (direction === 'request') return link({ tls, service: strict, client: other })
  if (!handshake) other.policy = { input: full, output: policy }
  return link({ tls, service: other, client: strict })
}

test.each(ROWS.map((row) => [row.title, row]))('%s', async (_, row) => {
  await expectAccepted(await endsOf(row, row.full))

  const ends = await endsOf(row, row.lesser, row.sender)
  if (row.wire) ends.wire[row.direction] = row.wire
  await (row.direction === 'request' ? expectRequestRefused : expectReplyRefused)(ends, row)
})
