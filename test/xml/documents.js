// Generates XML text from small pools, so that the awkward combinations come up often.
import fc from 'fast-check'

/** Prefixes that differ in case, and two whose order in UTF-16 is not their order by code point. */
const PREFIXES = ['a', 'B', 'b', 'ab', 'é', '\uff21', '\u{10400}']

/** Some begin others, so that joining the namespace to the local name would sort wrongly. */
const NAMESPACES = ['urn:x', 'urn:xa', 'urn:x:a', 'urn:X', 'http://example.org/', 'http://example.org/a']
const LOCALS = ['a', 'b', 'Z', 'ab', 'a-b', 'a.1', '_', 'xmlnsx', '\uff21', '\u{10400}', '\u{10401}']

const CHARACTERS = [
  ...[
    'x',
    ' ',
    '\t',
    '\n',
    '\r',
    '\r\n',
    '\u0085',
    '\r\u0085',
    '\u2028',
    '\u00a0',
    'é',
    '\ufffd',
    '😀',
    ']',
    ' >',
  ],
  ...['&amp;', '&lt;', '&gt;', '&quot;', '&apos;', '&#9;', '&#xA;', '&#13;', '&#x20;', '&#x85;', '&#x1F600;'],
]

const run = (...pool) => fc.string({ unit: fc.constantFrom(...pool), maxLength: 5 })
const space = fc.constantFrom(' ', '  ', '\n', '\r\n\t')
const prefix = fc.constantFrom('', '', ...PREFIXES)
const local = fc.constantFrom(...LOCALS)
const quoted = fc.oneof(
  run(...CHARACTERS, "'").map((value) => `"${value}"`),
  run(...CHARACTERS, '"').map((value) => `'${value}'`),
)
const raw = run('x', ' ', '<', '&', '&amp;', '"', '\r\n', '\r', '\u2028', '😀', '] ', '- ', '? ')

const markup = fc.oneof(
  raw.map((text) => `<!--${text}-->`),
  fc.tuple(space, raw).map(([gap, text]) => `<?target${gap}${text}?>`),
  fc.constant('<?target?>'),
)
const leaf = fc.oneof(
  run(...CHARACTERS, '"', "'"),
  raw.map((text) => `<![CDATA[${text}]]>`),
  markup,
)

function element(depth) {
  const child = depth === 0 ? leaf : fc.oneof(leaf, { arbitrary: element(depth - 1), weight: 2 })
  return fc.record({
    prefix,
    local,
    declarations: fc.array(fc.tuple(prefix, fc.constantFrom('', ...NAMESPACES)), { maxLength: 4 }),
    attributes: fc.array(fc.tuple(fc.oneof(prefix, fc.constant('xml')), local, quoted), { maxLength: 5 }),
    children: fc.array(child, { maxLength: 4 }),
    space,
    flip: fc.boolean(),
  })
}

/** Writes a generated element, leaving out whatever would break the rules of namespaces. */
function render(node, inherited) {
  if (typeof node === 'string') return node
  const declared = new Map(node.declarations.filter(([prefix, ns]) => prefix === '' || ns !== ''))
  const scope = new Map([...inherited, ...declared])
  const qualify = (prefix, local) => (prefix !== '' && scope.has(prefix) ? `${prefix}:${local}` : local)
  const attributes = new Map(
    node.attributes.map(([prefix, local, value]) => [
      `${(prefix && scope.get(prefix)) ?? ''} ${local}`,
      `${qualify(prefix, local)}=${value}`,
    ]),
  )
  const parts = [...declared].map(([prefix, ns]) => `xmlns${prefix && ':'}${prefix}="${ns}"`)
  parts.push(...attributes.values())
  if (node.flip) parts.reverse()
  const name = qualify(node.prefix, node.local)
  const start = [name, ...parts].join(node.space)
  if (node.children.length === 0 && node.flip) return `<${start}/>`
  const content = node.children.map((child) => render(child, scope)).join('')
  return `<${start}>${content}</${name}${node.flip ? node.space : ''}>`
}

/** A well-formed document that is one element. */
export const documents = element(3).map((root) => render(root, [['xml', 'xml']]))

export const prefixLists = fc.subarray(['#default', 'unused', ...PREFIXES])
