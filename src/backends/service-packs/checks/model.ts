import type { Database } from '../../../store/database.ts'
import type { Check } from './check.ts'

const FITS = 'SELECT 1 FROM pack_models WHERE pack = ? AND model = ?'

/** The pack fits the machine's model. */
export function modelCheck(database: Database): Check {
  return {
    name: 'model',
    problemWith: ({ code, model }) =>
      database.get(FITS, code, model) ? undefined : `${code} does not fit ${model}`,
  }
}
