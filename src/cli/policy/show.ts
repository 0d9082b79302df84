// Says what a policy file or a WSDL demands, and whether the gateway can enforce it.
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { normalize, type Policy, policiesIn, policyId } from '../../policies/algebra/index.ts'
import { openLibrary } from '../../policies/bundled.ts'
import { compile } from '../../policies/compile.ts'
import type { Plan } from '../../policies/plan.ts'
import { asMeant } from '../../policies/readings.ts'
import { incoherences } from '../../policies/security/coherence.ts'
import { loadWsdl, WSDL } from '../../soap/wsdl/index.ts'
import { describePlace, type Element, readXmlFile, SourceError } from '../../xml/index.ts'
import { asAlternatives, asRow, describePlan } from '../describe.ts'
import { indent, print, printable, printableLines } from '../terminal.ts'
import { load } from './algebra.ts'

interface Shown {
  readonly name: string
  readonly plans: readonly Plan[]
}

const isEnforceable = ({ plans }: Shown) => plans.some(({ obstacles }) => obstacles.length === 0)

/** Without a binding a policy may be one part of a whole, so only with one must its assertions fit together. */
const judged = (plan: Plan): Plan =>
  plan.security.binding && plan.obstacles.length === 0
    ? { ...plan, obstacles: incoherences(plan, 'request', true) }
    : plan

export function showPolicy(
  entry: string,
  { json = false, passOver }: { json?: boolean; passOver?: string[] },
): void {
  const shown = policiesOf(entry).map(({ name, policy }) => ({
    name,
    plans: asMeant(policy, { file: entry }).alternatives.map((one) => judged(compile(one, { passOver }))),
  }))
  const blocked = shown.filter((one) => !isEnforceable(one))
  if (blocked.length > 0) process.exitCode = 1
  if (json) {
    const report = { file: entry, enforceable: blocked.length === 0, policies: shown.map(asJson) }
    console.log(printableLines(JSON.stringify(report, undefined, 2)))
    return
  }
  print([...describeAll(shown, resolve(entry)), ...verdictOf(shown, blocked)])
}

/** A generated WSDL repeats one policy for every message, so those that read alike are given once. */
function describeAll(shown: readonly Shown[], file: string): string[] {
  const groups = new Map<string, { names: string[]; lines: string[] }>()
  for (const { name, plans } of shown) {
    const lines =
      plans.length > 0
        ? asAlternatives(plans.map((plan) => describeAlternative(plan, file)))
        : ['it has no alternative, so no message satisfies it']
    const key = JSON.stringify(lines)
    groups.set(key, { lines, names: [...(groups.get(key)?.names ?? []), name] })
  }
  return [...groups.values()].flatMap(({ names, lines }) => [...names, ...indent(lines), ''])
}

function describeAlternative(plan: Plan, file: string): string[] {
  const obstacles = plan.obstacles.map(({ problem, place }) => {
    const where = place.file === file ? `line ${place.line}` : describePlace(place)
    return asRow('NOT SUPPORTED', `${where}: ${problem}`)
  })
  return plan.checks.length === 0 && obstacles.length > 0 ? obstacles : [...describePlan(plan), ...obstacles]
}

function verdictOf(shown: readonly Shown[], blocked: readonly Shown[]): string[] {
  if (shown.length === 0) return ['There is no policy in this file.']
  if (blocked.length === 0) {
    const partly = shown.some(({ plans }) => plans.some(({ obstacles }) => obstacles.length > 0))
    const passed = new Set(
      shown.flatMap(({ plans }) =>
        plans.flatMap(({ unenforced }) => unenforced.map(({ assertion }) => assertion.element.name)),
      ),
    )
    return [
      `The gateway can enforce this${partly ? ', leaving out the alternatives that are not supported' : ''}.`,
      ...(passed.size > 0 ? [`It passes over ${[...passed].join(', ')}.`] : []),
    ]
  }
  const names = blocked.flatMap(({ plans }) =>
    plans.flatMap(({ obstacles }) => obstacles.map(({ name }) => name)),
  )
  const what = shown.length > 1 ? `${blocked.length} of these ${shown.length} policies` : 'this'
  return [
    `The gateway cannot enforce ${what}: ${[...new Set(names)].join(', ') || 'a policy has no alternative'}.`,
  ]
}

function asJson(shown: Shown) {
  return {
    name: shown.name,
    enforceable: isEnforceable(shown),
    alternatives: shown.plans.map(({ checks, obstacles, unenforced }) => ({
      enforceable: obstacles.length === 0,
      assertions: checks.map(({ name, demand, only, place }) => ({
        name,
        demand,
        message: only ?? 'both',
        ...place,
      })),
      passedOver: unenforced.map(({ assertion, reason }) => ({
        name: assertion.element.name,
        reason,
        ...assertion.place,
      })),
      unsupported: obstacles.map(({ name, problem, place }) => ({ name, problem, ...place })),
    })),
  }
}

function policiesOf(entry: string): { name: string; policy: Policy }[] {
  if (!existsSync(entry)) return [{ name: entry, policy: load(entry) }]
  const file = resolve(entry)
  const documents = documentsOf(file)
  const resolver = openLibrary(process.cwd()).withDocuments(documents)
  const found = documents.flatMap(({ file, root }) =>
    [...policiesIn(root), ...referencesOutwards(root)].map((element) => ({
      name:
        policyId(element) ??
        element.attr('Name') ??
        element.attr('URI') ??
        `the policy at line ${element.line}`,
      policy: normalize(element, file, resolver),
    })),
  )
  if (found.length > 0 || documents[0]?.root.ns === WSDL) return found
  throw new SourceError(
    { file },
    'the file is neither a policy nor a WSDL',
    'name a file with a wsp:Policy or wsdl:definitions',
  )
}

/** A WSDL with its imports. One whose imports are not at hand can still be read for its own policies. */
function documentsOf(file: string): readonly { file: string; root: Element }[] {
  const root = readXmlFile(file)
  try {
    return root.is(WSDL, 'definitions') ? loadWsdl(file).documents : [{ file, root }]
  } catch (error) {
    if (!(error instanceof SourceError)) throw error
    console.error(
      `Showing this file alone, since it does not load as a whole WSDL: ${printable(error.problem)}`,
    )
    return [{ file, root }]
  }
}

/** The references by which a WSDL attaches policies from other files. */
function referencesOutwards(root: Element): Element[] {
  const names = new Set(policiesIn(root).map((policy) => policy.attr('Name')))
  const references = new Map<string, Element>()
  root.walk((element) => {
    const uri =
      element.local === 'PolicyReference' && element.parent?.ns === WSDL
        ? element.attr('URI')?.trim()
        : undefined
    if (uri && !uri.startsWith('#') && !names.has(uri)) references.set(uri, element)
  })
  return [...references.values()]
}
