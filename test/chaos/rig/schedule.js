// Who is killed, and when.
import { hash } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'

const MAX_DELAY_MS = 15

/**
 * Spreads `kills` over `steps` of work, one in each equal stretch, and in equal shares over `victims`, which maps
 * names to things with a `crash()`. The seed fixes the victim, the step and the delay after its start.
 */
export function killSchedule({ seed, kills, steps, victims }) {
  const draw = (...key) => hash('sha256', [seed, ...key].join('/'), 'buffer').readUInt32BE() / 2 ** 32
  const names = Object.keys(victims)
  const turns = Array.from({ length: kills }, (_, at) => at).sort((a, b) => draw('turn', a) - draw('turn', b))
  // Half a stretch is left at each end, so that there is work before the first kill and after the last.
  const plan = new Map(
    turns.map((turn, at) => [
      Math.floor(((at + 0.75 + draw('step', at) / 2) * steps) / (kills + 1)),
      { name: names[turn % names.length], delay: draw('delay', at) * MAX_DELAY_MS },
    ]),
  )
  const counts = Object.fromEntries(names.map((name) => [name, 0]))
  let recovered = Promise.resolve()

  return {
    /** The kills so far, by victim. */
    counts,
    /** Call as each step begins. It waits only if a kill is due and the last victim is not back yet. */
    async reach(step) {
      if (!plan.has(step)) return
      const { name, delay } = plan.get(step)
      const earlier = recovered
      recovered = earlier.then(async () => {
        await sleep(delay)
        await victims[name].crash()
        counts[name]++
      })
      // The next `reach` or `finished` throws it.
      recovered.catch(() => {})
      await earlier
    },
    finished: () => recovered,
  }
}
