import type { Database } from '../../../store/database.ts'
import type { Check } from './check.ts'

const SOLD = 'SELECT 1 FROM pack_countries WHERE pack = ? AND country = ?'

/** The pack is sold in the customer's country. */
export function countryCheck(database: Database): Check {
  return {
    name: 'country',
    problemWith: ({ code, country }) =>
      database.get(SOLD, code, country) ? undefined : `${code} is not sold in ${country}`,
  }
}
