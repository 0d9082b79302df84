import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import {
  intersect,
  merge,
  normalize,
  type Policy,
  policiesIn,
  policyId,
  sourceVersion,
  toElement,
} from '../policies/algebra/index.ts'
import { openLibrary } from '../policies/bundled.ts'
import { compile } from '../policies/compile.ts'
import type { Plan } from '../policies/plan.ts'
import { loadWsdl, WSDL } from '../soap/wsdl/index.ts'
import { describePlace, type Element, readXmlFile, SourceError, toPrettyXml } from '../xml/index.ts'
import { asAlternatives, describePlan } from './describe.ts'
import { indent, print } from './terminal.ts'

/** A file, or the name of a bundled policy. */
function load(entry: string): Policy {
  const library = openLibrary(process.cwd())
  return existsSync(entry) ? library.loadFile(resolve(entry)) : library.load(entry, { file: entry })
}

function printPolicy(policy: Policy, sources: readonly Policy[]): void {
  process.stdout.write(toPrettyXml(toElement(policy, { version: sourceVersion(sources) })))
}

export function normalizePolicy(file: string): void {
  const policy = load(file)
  printPolicy(policy, [policy])
}

export function mergePolicies(a: string, b: string): void {
  const policies = [load(a), load(b)]
  printPolicy(merge(...policies), policies)
}

export function intersectPolicies(a: string, b: string, { lax = false }: { lax?: boolean }): void {
  const policies = [load(a), load(b)] as const
  printPolicy(intersect(...policies, { lax }), policies)
}

interface Shown {
  readonly name: string
  readonly plans: readonly Plan[]
}

const isEnforceable = ({ plans }: Shown) => plans.some(({ obstacles }) => obstacles.length === 0)

export function showPolicy(entry: string, { json = false }: { json?: boolean }): void {
  const shown = policiesOf(entry).map(({ name, policy }) => ({
    name,
    plans: policy.alternatives.map((one) => compile(one)),
  }))
  const blocked = shown.filter((one) => !isEnforceable(one))
  if (blocked.length > 0) process.exitCode = 1
  if (json) {
    console.log(
      JSON.stringify(
        { file: entry, enforceable: blocked.length === 0, policies: shown.map(asJson) },
        undefined,
        2,
      ),
    )
    return
  }
  const names = new Set(
    blocked.flatMap(({ plans }) => plans.flatMap(({ obstacles }) => obstacles.map(({ name }) => name))),
  )
  const verdict =
    blocked.length > 0
      ? `The gateway cannot enforce this: ${[...names].join(', ') || 'a policy has no alternative'}.`
      : shown.length > 0
        ? 'The gateway can enforce this.'
        : 'There is no policy in this file.'
  print([
    ...shown.flatMap(({ name, plans }) => [
      name,
      ...indent(asAlternatives(plans.map(describeAlternative))),
      '',
    ]),
    verdict,
  ])
}

function describeAlternative(plan: Plan): string[] {
  const obstacles = plan.obstacles.map(
    ({ problem, place }) => `NOT SUPPORTED: ${problem} (${describePlace(place)})`,
  )
  return plan.checks.length === 0 && obstacles.length > 0 ? obstacles : [...describePlan(plan), ...obstacles]
}

function asJson(shown: Shown) {
  return {
    name: shown.name,
    enforceable: isEnforceable(shown),
    alternatives: shown.plans.map(({ checks, obstacles }) => ({
      enforceable: obstacles.length === 0,
      assertions: checks.map(({ name, demand, only, place }) => ({
        name,
        demand,
        message: only ?? 'both',
        ...place,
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
    console.error(`Showing this file alone, since it does not load as a whole WSDL: ${error.problem}`)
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
