import { ADDRESSING } from './addressing.ts'
import type { Alternative } from './algebra/index.ts'
import { type CompileOptions, PlanBuilder } from './builder.ts'
import { TRUST } from './conversation/assertions.ts'
import { MTOM } from './mtom.ts'
import { OWN } from './own.ts'
import type { Plan } from './plan.ts'
import { RELIABILITY } from './reliability/assertions.ts'
import { SECURITY } from './security/assertions/index.ts'
import { TRANSACTIONS } from './transactions/assertions.ts'

/** Every assertion that the gateway knows. A new protocol adds its vocabulary here. */
const VOCABULARIES = [...SECURITY, TRUST, ...ADDRESSING, ...RELIABILITY, ...TRANSACTIONS, ...MTOM, OWN]

/** The plan can be used only if it has no obstacles. */
export function compile(alternative: Alternative, options: CompileOptions = {}): Plan {
  return new PlanBuilder(alternative, VOCABULARIES, options).build()
}
