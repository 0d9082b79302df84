// Finding policies inside a document.
import { describePlace, type Element, type Place, SourceError, toCanonical } from '../../xml/index.ts'
import type { PolicySource } from './normalize.ts'
import { isIdAttribute, isPolicyElement, WSP15 } from './vocabulary.ts'

export interface PolicyDocument {
  readonly file: string
  readonly root: Element
}

/** The `wsp:Policy` elements at or below `root` that are not inside another, in document order. */
export function policiesIn(root: Element): Element[] {
  return isPolicyElement(root, 'Policy') ? [root] : root.elements().flatMap(policiesIn)
}

/** A policy's `wsu:Id` or `xml:id`. */
export function policyId(policy: Element): string | undefined {
  return policy.attributes().find(isIdAttribute)?.value.trim()
}

export function documentOf({ element, file }: PolicySource): PolicyDocument {
  let root = element
  while (root.parent) root = root.parent
  return { file, root }
}

export function findById(
  documents: readonly PolicyDocument[],
  id: string,
  at: Place,
): PolicySource | undefined {
  const hasId = (policy: Element) =>
    policy.attributes().some((one) => isIdAttribute(one) && one.value.trim() === id)
  return findOne(documents, hasId, `the id "${id}"`, at)
}

export function findByName(
  documents: readonly PolicyDocument[],
  name: string,
  at: Place,
): PolicySource | undefined {
  return findOne(documents, (policy) => policy.attr('Name')?.trim() === name, `the Name "${name}"`, at)
}

/** The policy with that id or, when no id is given, the document's only policy. */
export function policyOf(document: PolicyDocument, id: string | undefined, at: Place): PolicySource {
  const { file, root } = document
  const policies = policiesIn(root)
  const ids = policies.flatMap((policy) => policyId(policy) ?? []).join(', ')
  if (id !== undefined) {
    const found = findById([document], id, at)
    if (found) return found
    const fix = `give a wsp:Policy wsu:Id="${id}"${ids && `, or use one of: ${ids}`}`
    throw new SourceError(at, `no policy in ${file} has the id "${id}"`, fix)
  }
  const place = { file, line: root.line }
  const [element, second] = policies
  if (!element) {
    throw new SourceError(
      place,
      `there is no policy here: the root is <${root.name}> in the namespace "${root.ns}"`,
      `make the root a Policy element in the namespace ${WSP15}`,
    )
  }
  if (element.parent && isPolicyElement(element.parent, 'PolicyAttachment')) {
    throw new SourceError(
      place,
      'wsp:PolicyAttachment is not supported',
      'make the wsp:Policy the root of the file, and name it on the port or operation that it applies to',
    )
  }
  if (!second) return { element, file }
  throw new SourceError(
    at,
    `${file} holds ${policies.length} policies`,
    `pick one by adding # and its wsu:Id to the file's name${ids && `: ${ids}`}`,
  )
}

/** Generators repeat a policy word for word, so only matches that differ are ambiguous. */
function findOne(
  documents: readonly PolicyDocument[],
  matches: (policy: Element) => boolean,
  label: string,
  at: Place,
): PolicySource | undefined {
  const [first, ...others] = documents.flatMap(({ file, root }) =>
    everyPolicyIn(root)
      .filter(matches)
      .map((element) => ({ element, file })),
  )
  const rival = first && others.find(({ element }) => toCanonical(element) !== toCanonical(first.element))
  if (!first || !rival) return first
  const places = [first, rival].map(({ element, file }) => describePlace({ file, line: element.line }))
  throw new SourceError(at, `two policies have ${label}: ${places.join(' and ')}`, 'change it on one of them')
}

const indexes = new WeakMap<Element, Element[]>()

/** Nested policies can be referenced too. A large WSDL has thousands of references, so it is walked once. */
function everyPolicyIn(root: Element): Element[] {
  const known = indexes.get(root)
  if (known) return known
  const policies: Element[] = []
  root.walk((element) => {
    if (isPolicyElement(element, 'Policy')) policies.push(element)
  })
  indexes.set(root, policies)
  return policies
}
