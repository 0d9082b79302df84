// The attributes that say how binding an assertion is: WS-Policy 1.5, sections 4.3.1 and 4.4.
import { type Element, type Place, SourceError } from '../../xml/index.ts'
import { isPolicyNamespace, policyAttribute } from './vocabulary.ts'

const KNOWN = new Set(['Optional', 'Ignorable', 'Usage', 'Preference'])

export function readUsage(
  element: Element,
  place: Place,
  isOperator: boolean,
): { optional: boolean; ignorable: boolean } {
  const optional = readFlag(element, 'Optional', place)
  const ignorable = readFlag(element, 'Ignorable', place)
  if (isOperator && (optional || ignorable)) {
    throw new SourceError(
      place,
      `wsp:${optional ? 'Optional' : 'Ignorable'} is for assertions, and <${element.name}> is not one`,
      'move it to the assertions; to make a group optional, put it in a wsp:ExactlyOne beside an empty wsp:All',
    )
  }
  const stray = element.attributes().find(({ ns, local }) => isPolicyNamespace(ns) && !KNOWN.has(local))
  if (stray && !isOperator) {
    throw new SourceError(
      place,
      `${stray.prefix}:${stray.local} is not an attribute that WS-Policy gives to assertions`,
      `write ${stray.prefix}:Optional or ${stray.prefix}:Ignorable, or remove it`,
    )
  }
  const usage = readDraftUsage(element, place)
  return {
    optional: optional || usage === 'Optional',
    ignorable: ignorable || usage === 'Observed' || usage === 'Ignored',
  }
}

function readFlag(element: Element, local: string, place: Place): boolean {
  const value = policyAttribute(element, local)
  if (value === 'true' || value === '1') return true
  if (value === undefined || value === 'false' || value === '0') return false
  throw new SourceError(
    place,
    `wsp:${local} on <${element.name}> is ${JSON.stringify(value)}`,
    'write "true" or "false", in lower case',
  )
}

/** The 2002 draft has `wsp:Usage` in place of the two flags. */
function readDraftUsage(element: Element, place: Place): string {
  const value = policyAttribute(element, 'Usage') ?? 'Required'
  const usage = value.slice(value.indexOf(':') + 1)
  if (['Required', 'Optional', 'Observed', 'Ignored'].includes(usage)) return usage
  throw new SourceError(
    place,
    `wsp:Usage=${JSON.stringify(value)} on <${element.name}> is not supported`,
    'write wsp:Required or wsp:Optional, or remove the assertion',
  )
}
