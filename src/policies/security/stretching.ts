import { Refusal } from '../refusal.ts'

/** Node has four threads for such work, and signing tokens and looking up hosts need some of them. */
const AT_ONCE = 2
export const MAX_WAITING = 128

/** Runs password hashes a few at a time. Calls that bring the same password share one. */
export class Stretching {
  private readonly underWay = new Map<string, Promise<boolean>>()
  private readonly waiting: (() => void)[] = []

  run(key: string, work: () => Promise<boolean>): Promise<boolean> {
    const same = this.underWay.get(key)
    if (same) return same
    if (this.waiting.length >= MAX_WAITING)
      throw new Refusal(
        'OVERLOADED',
        `${MAX_WAITING} passwords are waiting to be checked against their hashes`,
      )
    const turn =
      this.underWay.size < AT_ONCE ? Promise.resolve() : new Promise<void>((go) => this.waiting.push(go))
    const result = turn.then(work).finally(() => {
      this.underWay.delete(key)
      this.waiting.shift()?.()
    })
    this.underWay.set(key, result)
    return result
  }
}
