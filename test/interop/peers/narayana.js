// Narayana XTS as a WS-AtomicTransaction 1.1 coordinator, client and participant, in one JVM.
// SOAPGATE_PEER_LOG=1 shows its log and every message on stderr.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startJvm } from './jvm.js'

/** @typedef {'prepared' | 'readOnly' | 'aborted'} Vote */

export async function startNarayana() {
  const jvm = await startJvm({ name: 'narayana', mainClass: 'soapgate.narayana.Main' })
  const logFolder = mkdtempSync(join(tmpdir(), 'soapgate-narayana-'))
  const stop = async () => {
    await jvm.stop()
    rmSync(logFolder, { recursive: true })
  }
  const origin = await jvm.request('start', { logFolder }).catch(async (error) => {
    await stop()
    throw error
  })
  return {
    /** Of all its endpoints, for `callbacks`. */
    origin,
    /**
     * Makes the `calls`, each `{ url, body }`, in a new transaction, and asks for its `end`.
     * `activation` is the URL of a coordinator other than its own. Resolves to `{ replies, outcome }`:
     * `{ body }` or `{ fault }` for each call, and `committed` or `aborted`.
     */
    transact: (calls, { end = 'commit', activation, timeoutMs = 60_000 } = {}) =>
      jvm.request('transact', { calls, commit: end === 'commit', activation, timeoutMs }),
    /**
     * An echo service that enlists a participant for each vote, at each request.
     * @param {{ durable?: Vote, volatile?: Vote }} votes
     */
    async serve({ durable, volatile }) {
      const { handle, url } = await jvm.request('serve', { durableVote: durable, volatileVote: volatile })
      /** `calls()` is what its participants were asked, in order: `durable prepare`, say. */
      return { url, calls: () => jvm.request('service.calls', { handle }) }
    },
    /** What it has logged as a warning or worse since this was last asked. */
    warnings: () => jvm.request('warnings'),
    stop,
  }
}
