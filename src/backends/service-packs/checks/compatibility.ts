import type { Database } from '../../../store/database.ts'
import type { Check } from './check.ts'

interface Relation {
  readonly relation: 'needs' | 'excludes'
  readonly other: string
}

// An exclusion is stored once and binds both packs.
const RELATIONS = `
  SELECT relation, other FROM pack_relations WHERE pack = ?
  UNION SELECT relation, pack FROM pack_relations WHERE other = ? AND relation = 'excludes'`

/** The packs for one machine agree with each other. */
export function compatibilityCheck(database: Database): Check {
  return {
    name: 'compatibility',
    problemWith({ code, others }) {
      const problems = others.includes(code) ? [`${code} is wanted more than once for one machine`] : []
      for (const { relation, other } of database.all<Relation>(RELATIONS, code, code)) {
        const broken = relation === 'needs' ? !others.includes(other) : others.includes(other)
        if (broken) problems.push(`${code} ${relation} ${other}`)
      }
      return problems.join('; ') || undefined
    },
  }
}
