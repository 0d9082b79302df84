import type { Alternative, Assertion } from './algebra/index.ts'
import { isNamed, mayPassOver, refusedMechanism, vendorSetting } from './foreign.ts'
import type { Check, Plan } from './plan.ts'
import type { SignatureHash } from './security/algorithms.ts'

/** A port's settings that reach into a plan without being part of its policy. */
export interface CompileOptions {
  readonly hmacHash?: SignatureHash | undefined
  /** The names of unsupported assertions that the operator has chosen to do without. */
  readonly passOver?: readonly string[] | undefined
}

export type Handler = (assertion: Assertion, builder: PlanBuilder) => void

/** Assertions that are compiled alike in each of `namespaces`, by local name. */
export interface Vocabulary {
  readonly namespaces: readonly string[]
  readonly handlers: Readonly<Record<string, Handler>>
}

/** Gathers a plan from the assertions of one alternative. Whatever no handler takes becomes an obstacle. */
export class PlanBuilder {
  readonly plan: Plan
  readonly options: CompileOptions
  private readonly vocabularies: readonly Vocabulary[]
  /** The nested assertions that a handler took, and the nested policies that were compiled. */
  private readonly taken: Assertion[] = []
  private readonly compiled = new Set<Alternative | undefined>()

  constructor(alternative: Alternative, vocabularies: readonly Vocabulary[], options: CompileOptions) {
    this.vocabularies = vocabularies
    this.options = options
    this.plan = {
      alternative,
      checks: [],
      obstacles: [],
      unenforced: [],
      security: {
        supporting: [],
        signed: [],
        encrypted: [],
        contentEncrypted: [],
        required: [],
        references: [],
      },
      addressing: undefined,
      persistence: undefined,
    }
  }

  build(): Plan {
    for (const assertion of this.plan.alternative) {
      const known = this.vocabularies.find(
        ({ namespaces, handlers }) =>
          namespaces.includes(assertion.ns) && Object.hasOwn(handlers, assertion.local),
      )
      if (known) known.handlers[assertion.local]?.(assertion, this)
      else this.unsupported(assertion)
    }
    // A handler that expects nothing inside its assertion must not make a demand in there vanish.
    for (const parent of this.taken) {
      if (!this.compiled.has(parent.nested))
        for (const assertion of parent.nested ?? []) this.unsupported(assertion, parent)
    }
    return this.plan
  }

  /** Compiles a policy that stands inside an assertion and governs other messages. Its obstacles are ours. */
  inner(alternative: Alternative): Plan {
    const plan = new PlanBuilder(alternative, this.vocabularies, this.options).build()
    this.compiled.add(alternative)
    this.plan.obstacles.push(...plan.obstacles)
    this.plan.unenforced.push(...plan.unenforced)
    return plan
  }

  /** Hands each nested assertion to its handler. Parameters other than `parameters` are obstacles too. */
  nested(
    parent: Assertion,
    namespaces: readonly string[],
    handlers: Readonly<Record<string, (assertion: Assertion) => void>>,
    parameters: readonly string[] = [],
  ): void {
    const handlerOf = ({ ns, local }: Assertion) =>
      namespaces.includes(ns) && Object.hasOwn(handlers, local) ? handlers[local] : undefined
    // Some stacks leave out the wsp:Policy around nested assertions.
    const bare = parent.element
      .elements()
      .filter(({ local }) => local !== 'Policy' && !parameters.includes(local))
      .map((element): Assertion => {
        const place = { file: parent.place.file, line: element.line }
        if (element.elements().some((child) => child.local === 'Policy' && child.firstElement())) {
          const problem = `${element.name} has a policy of its own, but is not inside a wsp:Policy`
          this.obstacle(
            { element, place },
            problem,
            `put a wsp:Policy around the children of ${parent.element.name}`,
          )
        }
        return { ns: element.ns, local: element.local, element, nested: undefined, ignorable: false, place }
      })
    this.compiled.add(parent.nested)
    for (const assertion of [...(parent.nested ?? []), ...bare]) {
      const handler = handlerOf(assertion)
      if (handler) this.taken.push(assertion)
      if (handler) handler(assertion)
      else this.unsupported(assertion, parent)
    }
  }

  check(assertion: Assertion, demand: string, judge?: Check['judge'], only?: Check['only']): void {
    this.plan.checks.push({ name: assertion.local, demand, place: assertion.place, judge, only })
  }

  obstacle({ element, place }: Pick<Assertion, 'element' | 'place'>, problem: string, fix: string): void {
    this.plan.obstacles.push({ name: element.name, place, problem, fix })
  }

  unsupported(assertion: Assertion, parent?: Assertion): void {
    const passable = mayPassOver(assertion, parent)
    const setting = vendorSetting(assertion)
    const named = this.options.passOver?.some((name) => isNamed(assertion, name))
    if (passable && (setting || named)) {
      const reason = setting ?? 'the operator has named it'
      this.plan.unenforced.push({ assertion, reason, byOperator: !setting })
      this.check(assertion, `passed over: ${reason}`)
      return
    }
    if (assertion.ignorable) {
      this.check(assertion, 'not supported, and passed over because it is marked wsp:Ignorable')
      return
    }
    const where = parent ? ` inside ${parent.element.name}` : ''
    const { name } = assertion.element
    const refused = refusedMechanism(assertion)
    if (refused) {
      this.plan.obstacles.push({
        name: refused.name,
        place: assertion.place,
        problem: `the gateway cannot enforce ${refused.name}${refused.name === name ? '' : ` inside ${name}`}${where}: ${refused.what} is not supported`,
        fix: 'use another binding of the service, or ask for an alternative without it',
      })
      return
    }
    const kept = named ? '; it may demand protection, so it cannot be passed over' : ''
    const orPass = passable ? `; if it asks nothing of messages, put ${name} in the port's passOver` : ''
    this.obstacle(
      assertion,
      `the gateway cannot enforce ${name}${where} (namespace ${assertion.ns || 'none'})${kept}`,
      `correct its name and namespace, remove it, or offer an alternative without it${orPass}`,
    )
  }
}
