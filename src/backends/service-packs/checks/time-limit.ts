import type { Database } from '../../../store/database.ts'
import type { Check } from './check.ts'

/** The time allowed for buying the pack has not passed. A pack with no limit can be bought at any time. */
export function timeLimitCheck(database: Database): Check {
  return {
    name: 'timeLimit',
    problemWith({ code, machineAge }) {
      const limit = database.get<{ days: number }>('SELECT days FROM pack_time_limits WHERE pack = ?', code)
      if (!limit || machineAge <= limit.days) return undefined
      return `${code} must be bought within ${limit.days} days of the machine`
    },
  }
}
