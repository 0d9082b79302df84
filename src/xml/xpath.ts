// The part of XPath 1.0 that policies use to name elements. A general engine needs a DOM, and lets an
// expression cost far more than one pass over the message; here each step visits an element at most once.
import type { Element } from './tree.ts'

export class XPathError extends Error {
  override readonly name = 'XPathError'
}

type Test = (element: Element, position: number) => boolean
type Value = (element: Element) => string | undefined

interface Step {
  readonly deep: boolean
  /** The name test, then each predicate. */
  readonly tests: readonly Test[]
}

const NC_NAME = String.raw`[\p{L}_][\p{L}\p{M}\p{N}_.·-]*`
const TOKEN = new RegExp(String.raw`'[^']*'|"[^"]*"|//|::|!=|\d+|${NC_NAME}(?::(?:\*|${NC_NAME}))?|\S`, 'gu')
const NAME = new RegExp(String.raw`^(?:(${NC_NAME}):)?(\*|${NC_NAME})$`, 'u')
/** The parser recurses at each parenthesis, so this bounds its stack too. */
const MAX_TOKENS = 2000

/**
 * Compiles a union of location paths, with `/`, `//`, name tests, and predicates made of a position,
 * `local-name()`, `namespace-uri()`, attributes, `=`, `!=`, `and`, `or` and `not()`. Prefixes are those in
 * scope at `scope`. A relative path starts at the root element.
 */
export function compileXPath(expression: string, scope: Element): (root: Element) => Element[] {
  const paths = new XPathParser(expression, scope).union()
  return (root) => [...new Set(paths.flatMap(({ absolute, steps }) => select(root, absolute, steps)))]
}

function select(root: Element, absolute: boolean, steps: readonly Step[]): Element[] {
  // `undefined` stands for the document, whose only child is the root.
  let contexts: (Element | undefined)[] = [absolute ? undefined : root]
  let found: Element[] = []
  for (const { deep, tests } of steps) {
    const parents = new Set(deep ? [] : contexts)
    for (const context of deep ? contexts : []) {
      if (parents.has(context)) continue
      parents.add(context)
      const top = context ?? root
      top.walk((element) => parents.add(element))
    }
    found = [...parents].flatMap((parent) =>
      tests.reduce((kept, test) => kept.filter((one, at) => test(one, at + 1)), parent?.elements() ?? [root]),
    )
    contexts = found
  }
  return found
}

class XPathParser {
  private readonly tokens: string[]
  private readonly scope: Element

  constructor(expression: string, scope: Element) {
    this.tokens = expression.match(TOKEN) ?? []
    if (this.tokens.length > MAX_TOKENS) throw new XPathError('it is too long')
    this.scope = scope
  }

  union(): { absolute: boolean; steps: Step[] }[] {
    const paths = []
    do {
      const absolute = this.tokens[0]?.startsWith('/') ?? false
      if (!absolute && !this.take('.')) this.tokens.unshift('/')
      const steps = [this.step()]
      while (this.tokens[0]?.startsWith('/')) steps.push(this.step())
      paths.push({ absolute, steps })
    } while (this.take('|'))
    if (this.tokens.length > 0) this.fail()
    return paths
  }

  private step(): Step {
    const deep = this.take('//')
    if (!deep) this.expect('/')
    this.take('child', '::')
    const { ns, local } = this.name()
    const tests: Test[] = [
      (one) => (local === '*' || one.local === local) && (ns === undefined || one.ns === ns),
    ]
    while (this.take('[')) {
      const position = /^\d+$/.test(this.tokens[0] ?? '') ? Number(this.tokens.shift()) : undefined
      tests.push(position === undefined ? this.either() : (_, at) => at === position)
      this.expect(']')
    }
    return { deep, tests }
  }

  private either(): Test {
    const options = [this.both()]
    while (this.take('or')) options.push(this.both())
    return (element, at) => options.some((test) => test(element, at))
  }

  private both(): Test {
    const parts = [this.condition()]
    while (this.take('and')) parts.push(this.condition())
    return (element, at) => parts.every((test) => test(element, at))
  }

  private condition(): Test {
    const negated = this.take('not', '(')
    if (negated || this.take('(')) {
      const inner = this.either()
      this.expect(')')
      return (element, at) => inner(element, at) !== negated
    }
    const isAttribute = this.tokens[0] === '@'
    const value = this.value()
    const equal = this.take('=')
    // Alone, an attribute is true if it is there, and a string if it is not empty.
    if (!equal && !this.take('!='))
      return (element) => (isAttribute ? value(element) !== undefined : value(element) !== '')
    if (!/^(['"]).*\1$/s.test(this.tokens[0] ?? '')) this.fail()
    const literal = (this.tokens.shift() as string).slice(1, -1)
    return (element) => value(element) !== undefined && (value(element) === literal) === equal
  }

  private value(): Value {
    const call = (name: string) => this.take(name, '(', ')') || this.take(name, '(', '.', ')')
    if (call('local-name')) return (element) => element.local
    if (call('namespace-uri')) return (element) => element.ns
    this.expect('@')
    if (this.tokens[0]?.endsWith('*')) this.fail()
    const { ns, local } = this.name()
    return (element) => element.attr(local, ns)
  }

  /** `ns` is undefined for a bare `*`. */
  private name(): { ns: string | undefined; local: string } {
    const [, prefix, local] = NAME.exec(this.tokens[0] ?? '') ?? this.fail()
    if (this.tokens[1] === '(' || this.tokens[1] === '::') this.fail()
    this.tokens.shift()
    const ns = prefix === undefined ? '' : this.scope.lookup(prefix)
    if (ns === undefined) throw new XPathError(`the prefix "${prefix}" is not declared`)
    return { ns: prefix === undefined && local === '*' ? undefined : ns, local: local as string }
  }

  private take(...wanted: string[]): boolean {
    if (wanted.some((token, at) => this.tokens[at] !== token)) return false
    this.tokens.splice(0, wanted.length)
    return true
  }

  private expect(token: string): void {
    if (!this.take(token)) this.fail()
  }

  private fail(): never {
    const [token] = this.tokens
    throw new XPathError(token === undefined ? 'it ends too early' : `"${token}" is not supported there`)
  }
}
