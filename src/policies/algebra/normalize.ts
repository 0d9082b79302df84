// From a policy expression to its normal form: WS-Policy 1.5, section 4.3.
import { describePlace, type Element, type Place, SourceError } from '../../xml/index.ts'
import { checkDigest } from './digest.ts'
import { allOf, EMPTY_POLICY, oneOf, type Policy } from './policy.ts'
import { readUsage } from './usage.ts'
import { isPolicyElement, isPolicyNamespace, WSP_2002, WSP15 } from './vocabulary.ts'

/** An element, and the file that it is in. */
export interface PolicySource {
  readonly element: Element
  readonly file: string
}

export interface PolicyResolver {
  /** The `wsp:Policy` that `uri` names when it is written on `from`. Throws a SourceError if there is none. */
  resolve(uri: string, from: PolicySource): PolicySource
}

/** Operators, assertions and references within one another. */
const MAX_DEPTH = 200

/** The 2002 draft came with assertions in its own namespace. */
const DRAFT_ASSERTIONS = new Set(['TextEncoding', 'Language', 'SpecVersion', 'MessagePredicate'])
const OPERATORS = ['All', 'ExactlyOne', 'OneOrMore', 'PolicyReference']

/** `expression` is a `wsp:Policy` or a `wsp:PolicyReference`. */
export function normalize(expression: Element, file: string, resolver: PolicyResolver): Policy {
  if (!isPolicyElement(expression, 'Policy') && !isPolicyElement(expression, 'PolicyReference')) {
    throw new SourceError(
      { file, line: expression.line },
      `<${expression.name}> in the namespace "${expression.ns}" is not a policy`,
      `use a Policy element in the namespace ${WSP15}`,
    )
  }
  return new Normalizer(resolver).expand(expression, file)
}

class Normalizer {
  private readonly resolver: PolicyResolver
  /** A policy that is referenced many times is expanded once. */
  private readonly expanded = new Map<Element, Policy>()
  /** The elements being expanded, outermost first. */
  private readonly path: PolicySource[] = []

  constructor(resolver: PolicyResolver) {
    this.resolver = resolver
  }

  expand(element: Element, file: string): Policy {
    const known = this.expanded.get(element)
    if (known) return known
    const place = { file, line: element.line }
    if (this.path.push({ element, file }) > MAX_DEPTH) {
      throw new SourceError(
        place,
        `policies are nested more than ${MAX_DEPTH} deep`,
        'flatten the references',
      )
    }
    const isOperator =
      isPolicyNamespace(element.ns) && !(element.ns === WSP_2002 && DRAFT_ASSERTIONS.has(element.local))
    const { optional, ignorable } = readUsage(element, place, isOperator)
    const required = isOperator ? this.operator(element, place) : this.assertion(element, place, ignorable)
    const policy = optional ? oneOf([required, EMPTY_POLICY], place) : required
    this.path.pop()
    this.expanded.set(element, policy)
    return policy
  }

  private operator(element: Element, place: Place): Policy {
    const { local, ns, name } = element
    if (local === 'PolicyReference') return this.reference(element, place)
    if (local === 'Policy' || local === 'All') return allOf(this.operands(element, place), place)
    // A message that meets several operands of the draft's OneOrMore also meets one of them.
    if (local === 'ExactlyOne' || (local === 'OneOrMore' && ns === WSP_2002)) {
      return oneOf(this.operands(element, place), place)
    }
    throw new SourceError(
      place,
      `<${name}> is neither a policy operator nor an assertion`,
      'use Policy, All, ExactlyOne or PolicyReference; an assertion needs the prefix of its own namespace',
    )
  }

  private operands(operator: Element, place: Place): Policy[] {
    const text = operator.token()
    if (text !== '') {
      throw new SourceError(
        place,
        `<${operator.name}> holds the text ${JSON.stringify(text.slice(0, 40))}`,
        'remove the text, or make it a comment',
      )
    }
    return operator.elements().map((child) => this.expand(child, place.file))
  }

  private reference(element: Element, place: Place): Policy {
    const uri = element.attr('URI')?.trim()
    if (!uri) {
      throw new SourceError(
        place,
        `<${element.name}> has no URI`,
        'add URI="#id", or URI="name" for a policy file',
      )
    }
    const target = this.resolver.resolve(uri, { element, file: place.file })
    const start = this.path.findIndex((step) => step.element === target.element)
    if (start >= 0) {
      const steps = this.path
        .slice(start)
        .filter((step) => isPolicyElement(step.element, 'PolicyReference'))
        .map(
          ({ element, file }) => `"${element.attr('URI')}" at ${describePlace({ file, line: element.line })}`,
        )
      throw new SourceError(
        place,
        `the policy includes itself, through ${steps.join(', then ')}`,
        'remove one of these references',
      )
    }
    checkDigest(element, target.element, place)
    return this.expand(target.element, target.file)
  }

  /** An assertion whose nested policy has choices becomes one assertion for each (section 4.3.2). */
  private assertion(element: Element, place: Place, ignorable: boolean): Policy {
    const { ns, local, name } = element
    const children = element.elements()
    const stray = children.find((child) => OPERATORS.some((operator) => isPolicyElement(child, operator)))
    if (stray) {
      throw new SourceError(
        { file: place.file, line: stray.line },
        `<${stray.name}> is directly inside the assertion <${name}>`,
        'put it inside a nested wsp:Policy',
      )
    }
    const [inner, second] = children.filter((child) => isPolicyElement(child, 'Policy'))
    if (second) {
      throw new SourceError(
        { file: place.file, line: second.line },
        `the assertion <${name}> has a second nested policy`,
        'join the two into one wsp:Policy',
      )
    }
    const choices = inner ? this.expand(inner, place.file).alternatives : [undefined]
    return { alternatives: choices.map((nested) => [{ ns, local, element, nested, ignorable, place }]) }
  }
}
