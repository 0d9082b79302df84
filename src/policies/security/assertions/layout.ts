// sp:Layout: the order of the Security header's children (WS-SecurityPolicy section 6.7).
import type { Element } from '../../../xml/index.ts'
import type { Assertion } from '../../algebra/index.ts'
import type { PlanBuilder } from '../../builder.ts'
import { met, type Outcome, unmet } from '../../plan.ts'
import type { SecurityEvidence } from '../evidence.ts'
import { SP_NAMESPACES } from '../names.ts'
import type { Binding, Layout } from '../spec.ts'

const timestampAt = (at: 0 | -1) => (evidence: SecurityEvidence) => {
  const { header, timestamp } = evidence
  if (!timestamp || header?.elements().at(at) === timestamp.element) return met()
  return unmet(`the Timestamp is not the ${at === 0 ? 'first' : 'last'} child of the Security header`)
}

/** Declare before use: a signature comes after its token, and after whatever it covers in the header. */
function strict({ header, signatures }: SecurityEvidence): Outcome {
  const children: (Element | undefined)[] = header?.elements() ?? []
  for (const { element, covers, key } of signatures) {
    const position = children.indexOf(element)
    const late = [key.token.element, key.derived?.element, ...covers].find(
      (one) => children.indexOf(one) > position,
    )
    if (late) return unmet(`<${late.name}> comes after the signature that uses it`)
  }
  return met()
}

const LAYOUTS: Readonly<Record<Layout, [string, (evidence: SecurityEvidence) => Outcome]>> = {
  Lax: ['the Security header may be in any order', () => met()],
  LaxTsFirst: ['the Timestamp is first in the Security header', timestampAt(0)],
  LaxTsLast: ['the Timestamp is last in the Security header', timestampAt(-1)],
  Strict: ['the Security header declares each item before its use', strict],
}

export function layout(assertion: Assertion, binding: Binding, builder: PlanBuilder): void {
  const handlers = (Object.keys(LAYOUTS) as Layout[]).map((name) => [
    name,
    () => {
      const [demand, judge] = LAYOUTS[name]
      binding.layout = name
      builder.check(assertion, demand, ({ evidence }) => judge(evidence))
    },
  ])
  builder.nested(assertion, SP_NAMESPACES, Object.fromEntries(handlers))
}
