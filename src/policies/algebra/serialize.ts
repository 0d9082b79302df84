// Writes a policy in normal form: WS-Policy 1.5, section 4.1.
import { type Attribute, Element, type Node, vocabulary } from '../../xml/index.ts'
import { parameterAttributes, prefixesIn } from './parameters.ts'
import type { Alternative, Assertion, Policy } from './policy.ts'
import { isPolicyElement, WSP12, WSP15, WSU } from './vocabulary.ts'

export type PolicyVersion = '1.2' | '1.5'

export interface SerializeOptions {
  /** 1.5 unless given. */
  readonly version?: PolicyVersion | undefined
  readonly id?: string | undefined
  readonly name?: string | undefined
  /** Leaves out the ExactlyOne and All of nested policies, which have no choice left, as WCF and Metro do. */
  readonly compact?: boolean | undefined
}

export function toElement(policy: Policy, options: SerializeOptions = {}): Element {
  const wsp = vocabulary(options.version === '1.2' ? WSP12 : WSP15, 'wsp')

  const choice = (alternatives: readonly Alternative[]): Element =>
    wsp(
      'ExactlyOne',
      {},
      alternatives.map((alternative) => wsp('All', {}, alternative.map(write))),
    )

  const write = ({ element, nested, ignorable }: Assertion): Element => {
    const inner = nested ? [wsp('Policy', {}, options.compact ? nested.map(write) : choice([nested]))] : []
    // The nested policy keeps its place among the parameters, since schemas fix their order.
    const copy = copyOf(element, parameterAttributes(element), (child) =>
      isPolicyElement(child, 'Policy') ? inner.splice(0) : [copyParameter(child)],
    ).append(...inner)
    // WS-Policy 1.2 has no such attribute, so it is always 1.5's.
    if (ignorable) copy.setAttr('Ignorable', 'true', WSP15, options.version === '1.2' ? 'wsp15' : 'wsp')
    return copy
  }

  const root = wsp('Policy', { Name: options.name }, choice(policy.alternatives))
  if (options.id !== undefined) root.setAttr('Id', options.id, WSU, 'wsu')
  // Declared once at the top, a prefix is not repeated on every assertion.
  root.walk((element) => {
    for (const { prefix, ns } of [element, ...element.attributes()]) {
      if (root.lookup(prefix) === undefined) root.declare(prefix, ns)
    }
  })
  return root
}

/** The version to publish in: 1.2 if every assertion was written in it, else 1.5. */
export function sourceVersion(policies: readonly Policy[]): PolicyVersion {
  const assertions = policies.flatMap(({ alternatives }) => alternatives.flat())
  return assertions.length > 0 && assertions.every(isFromVersion12) ? '1.2' : '1.5'
}

function isFromVersion12({ element, nested }: Assertion): boolean {
  return element.parent?.ns === WSP12 && (nested?.every(isFromVersion12) ?? true)
}

function copyParameter(source: Element): Element {
  return copyOf(source, source.attributes(), (child) => [copyParameter(child)])
}

/** A copy without comments or indentation, which declares only the prefixes that its values use. */
function copyOf(
  source: Element,
  attributes: readonly Attribute[],
  copyChild: (child: Element) => Element[],
): Element {
  const copy = new Element(source.ns, source.prefix, source.local)
  for (const value of [source.text(), ...attributes.map(({ value }) => value)]) {
    for (const [prefix, ns] of prefixesIn(value, source)) copy.declare(prefix, ns)
  }
  for (const { local, value, ns, prefix } of attributes) copy.setAttr(local, value, ns, prefix)
  const text = source.token()
  if (!source.firstElement()) return text === '' ? copy : copy.append(text)
  return copy.setNodes(
    source.nodes().flatMap((node): Node[] => {
      if (node instanceof Element) return copyChild(node)
      return typeof node === 'string' && text !== '' ? [node] : []
    }),
  )
}
