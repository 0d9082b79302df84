// The commands that print policies as XML.
import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { intersect, merge, type Policy, sourceVersion, toElement } from '../../policies/algebra/index.ts'
import { openLibrary } from '../../policies/bundled.ts'
import { toPrettyXml } from '../../xml/index.ts'

/** A file, or the name of a bundled policy. */
export function load(entry: string): Policy {
  const library = openLibrary(process.cwd())
  return existsSync(entry) ? library.loadFile(resolve(entry)) : library.load(entry, { file: entry })
}

function printPolicy(policy: Policy, sources: readonly Policy[]): void {
  const xml = toPrettyXml(toElement(policy, { version: sourceVersion(sources) }))
  // XML allows these controls, and a terminal obeys them.
  process.stdout.write(xml.replace(/[\x7f-\x9f]/g, (one) => `&#${one.charCodeAt(0)};`))
  if (policy.alternatives.length === 0)
    console.error('The result has no alternative, so no message satisfies it.')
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
