import type { Envelope } from '../../../soap/envelope.ts'
import { WSSE } from '../names.ts'

/** Says why a message counts as having no Security header, if it does. */
export function missingHeader(envelope: Envelope): string | undefined {
  if (envelope.ownHeaders().some((block) => block.is(WSSE, 'Security'))) return undefined
  const near = envelope.headers().find(({ local }) => local === 'Security')
  if (!near) return 'there is no Security header at all'
  return near.ns === WSSE
    ? `its Security header is addressed to the actor "${envelope.actorOf(near)?.slice(0, 200)}", and so is not read`
    : `its Security header is in the namespace "${near.ns.slice(0, 200)}", and must be in "${WSSE}"`
}
