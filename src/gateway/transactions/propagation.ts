// A client port's call that the application has made part of a transaction.
import { Refusal } from '../../policies/refusal.ts'
import { writeContext } from '../../policies/transactions/context.ts'
import { AT_11, type Dialect } from '../../policies/transactions/names.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { headerValue } from '../../soap/http.ts'
import type { Exchange } from '../exchange.ts'
import type { HttpReply, HttpRequest } from '../http.ts'
import type { Runtime } from '../runtime.ts'
import { parseId } from './ledger.ts'

export const transactionIn = ({ headers }: HttpRequest) =>
  headerValue(headers, 'soapgate-transaction')?.trim()

/** The work of a call that the port refuses is missing, whatever the application makes of the fault. */
export async function doomRefused(id: string, runtime: Runtime, { port }: Exchange): Promise<void> {
  const name = parseId(id)
  const reason = `its call through the port "${port.name}" was refused`
  if (name) await runtime.transactionsOf(name.port)?.apply(name, [{ kind: 'doom', reason }])
}

/**
 * Runs `call`, which is given the way to put the context into its message. If that ends in anything but success, the
 * partner may have done any part of the work, so the transaction cannot commit. Nor can it while the call is under way,
 * or if this gateway dies during it.
 */
export async function inTransaction(
  id: string,
  dialect: Dialect | undefined,
  runtime: Runtime,
  exchange: Exchange,
  call: (addContext: (envelope: Envelope) => void) => Promise<HttpReply>,
): Promise<HttpReply> {
  const name = parseId(id)
  const manager = name && runtime.transactionsOf(name.port)
  if (!name || !manager)
    throw new Refusal(
      'TRANSACTION_STATE',
      `"${id.slice(0, 200)}" is not a Soapgate-Transaction of this gateway's`,
    )
  const context = manager.contextFor(await manager.beginCall(name, AT_11), dialect)
  exchange.note('Transaction', { id, identifier: context.identifier }, 'request')
  let failure: string | undefined = 'failed'
  try {
    const reply = await call((envelope) =>
      envelope.addHeader(writeContext(context, exchange.now), { mustUnderstand: true }),
    )
    failure = reply.status < 300 ? undefined : 'was answered with a fault'
    return reply
  } finally {
    await manager.apply(name, [
      {
        kind: 'called',
        toPartner: true,
        failure: failure && `its call through the port "${exchange.port.name}" ${failure}`,
      },
    ])
  }
}
