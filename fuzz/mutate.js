// Changes a document as a careless or a hostile sender would. Every host that it can write is under `.invalid`.
import { outline } from './outline.js'

const WSU = 'http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd'

const VALUES = [
  ...['', ' ', '0', '1', '-1', '1.5', '1e9', '255', '65536', '2147483648', '9007199254740993', 'NaN', 'true'],
  ...[
    '#',
    '##',
    '#x',
    '%',
    '%zz',
    'x:y',
    ':',
    '*',
    '//',
    '//*',
    '=',
    'AA==',
    'AAAA',
    '\xc3\xa9',
    '&#13;',
    '&lt;',
  ],
  ...['__proto__', 'constructor', 'toString', '$&amp;', '&#x10FFFF;', 'A'.repeat(1100), '9'.repeat(400)],
  ...['0000-00-00T00:00:00Z', '9999-12-31T23:59:59-14:00', '1970-01-01T00:00:00Z', 'P1Y', 'PT0S', '-PT1S'],
  ...[
    'http://elsewhere.invalid/',
    'http://gateway.invalid@elsewhere.invalid/',
    'http://[',
    'urn:',
    'cid:',
    'cid:%',
  ],
  ...['anonymous', 'none'].map((name) => `http://www.w3.org/2005/08/addressing/${name}`),
]
const MARKUP = [
  ...[
    '<!---->',
    '<!-- a -->',
    '<![CDATA[]]>',
    '<![CDATA[x]]>',
    '<?a b?>',
    '<!DOCTYPE a>',
    ']]>',
    '<a/>',
    '</a>',
  ],
  ...[
    '<',
    '>',
    '&',
    '"',
    "'",
    '&#0;',
    '&#32;',
    '&#xD800;',
    '&amp;',
    ' ',
    '\t',
    '\r',
    '\r\n',
    '\n',
    '\0',
    '\xff',
  ],
  ...['\xef\xbb\xbf', '\xc2\x85', '\xe2\x80\xa8', '\xf0\x9f\x98\x80', '--', ';', ':', '\\'],
]
const ATTRIBUTES = [
  ...['Id', 'ID', 'id', 'xml:id', 'AssertionID', 'URI', 'xmlns', 'xml:base', 'xml:lang', 'Algorithm', 'Name'],
  ...['s:mustUnderstand', 's:actor', 's:role', 'wsp:Optional', 'wsp:Ignorable', `xmlns:u="${WSU}" u:Id`],
]
const ID = /\s(\w+:)?(Id|ID|AssertionID)="[^"]*"/

const put = (text, from, to, piece) => text.slice(0, from) + piece + text.slice(to)
const whole = (text, { start, end }) => text.slice(start, end)
const inner = (text, { from, to }) => text.slice(from, to)
const localOf = ({ name }) => name.slice(name.indexOf(':') + 1)

function placeIn({ elements }, random) {
  const { start, from, to, end } = random.pick(elements)
  return random.pick([start, from, to, end])
}

/** Junk, or what something of the same name holds in another document, or any value of this one. */
function valueFor(target, kind, document, random, donors) {
  if (random.chance(0.45)) return random.pick(VALUES)
  const donor = random.chance(0.6) ? random.pick(donors) : document
  const namesakes = donor[kind].filter((one) => localOf(one) === localOf(target))
  const source = random.pick(namesakes.length > 0 && random.chance(0.7) ? namesakes : donor[kind])
  return source ? inner(donor.text, source) : ''
}

/** One bit of base64 text, or one character of any other. */
function altered(value, random) {
  if (value.length < 16 || !/^[A-Za-z\d+/]+=*$/.test(value)) {
    const at = random.below(value.length + 1)
    return put(value, at, at + 1, random.pick('0179axZ'))
  }
  const bytes = Buffer.from(value, 'base64')
  if (random.chance(0.2)) return bytes.toString('base64', 0, random.below(bytes.length))
  bytes[random.below(bytes.length)] ^= 1 << random.below(8)
  return bytes.toString('base64')
}

/** Signature wrapping: a forgery takes the place of an element with an id, and the original hides elsewhere. */
function wrap({ text, elements }, random) {
  const marked = elements.filter(({ start, from }) => ID.test(text.slice(start, from)))
  const target = random.pick(marked.length > 0 ? marked : elements)
  const original = whole(text, target)
  const values = [...original.matchAll(/>[^<]+(?=<)/g)]
  const at = (random.pick(values)?.index ?? original.length - 1) + 1
  let forgery = put(original, at, at, 'forged')
  if (random.chance(0.7)) forgery = forgery.replace(ID, random.pick(['', ' Id="forged"']))
  const hidden = random.chance(0.7) ? `<w:Wrapper xmlns:w="urn:w">${original}</w:Wrapper>` : original
  const forged = put(text, target.start, target.end, forgery)
  const place = placeIn(outline(forged), random)
  return put(forged, place, place, hidden)
}

const onElement = (change) => (document, random, donors) => {
  const element = random.pick(document.elements)
  const { text } = document
  return put(
    text,
    element.start,
    element.end,
    change(whole(text, element), element, document, random, donors),
  )
}

const onValue = (kind, change) => (document, random, donors) => {
  const target = random.pick(document[kind])
  const { text } = document
  if (!target) return text
  const others = () => valueFor(target, kind, document, random, donors)
  return put(text, target.from, target.to, change(inner(text, target), random, others))
}

const STRUCTURAL = [
  [4, onElement(() => '')],
  [3, onElement((xml, _, __, random) => xml.repeat(xml.length < 300 && random.chance(0.1) ? 70 : 2))],
  [1, onElement((_, element, { text }) => inner(text, element))],
  [
    1,
    onElement((_, element, { text }) =>
      put(text, element.from, element.to, '').slice(element.start, element.from + element.end - element.to),
    ),
  ],
  [
    1,
    onElement((xml, _, { elements }, random) =>
      random.pick(elements).name.replace(/.*/, (name) => `<${name}>${xml}</${name}>`),
    ),
  ],
  [
    2,
    onElement((xml, { name, empty }, { elements }, random) => {
      const other = random.pick(elements).name
      const rest = xml.slice(1 + name.length)
      return `<${other}${empty ? rest : rest.replace(/<\/[^<]*$/, `</${other}>`)}`
    }),
  ],
  [
    3,
    onElement((xml, element, _, random, donors) => {
      const donor = random.pick(donors)
      const namesakes = donor.elements.filter(({ name }) => name === element.name)
      const graft = whole(donor.text, random.pick(namesakes.length > 0 ? namesakes : donor.elements))
      return random.pick([graft, graft + xml, xml + graft])
    }),
  ],
  [
    3,
    onElement((xml, { name }, document, random, donors) => {
      const prefix = random.pick(document.elements).name.split(':')[0]
      const added = random.pick([...ATTRIBUTES, `xmlns:${prefix}`, random.pick(document.attributes)?.name])
      const value = valueFor({ name: `${added}` }, 'attributes', document, random, donors)
      return put(xml, 1 + name.length, 1 + name.length, ` ${added}="${value}"`)
    }),
  ],
  [
    4,
    (document, random) => {
      const { text } = document
      const element = random.pick(document.elements)
      const place = placeIn(document, random)
      const copied = put(text, place, place, whole(text, element))
      if (random.chance(0.4) || (place > element.start && place < element.end)) return copied
      const shift = place <= element.start ? element.end - element.start : 0
      return put(copied, element.start + shift, element.end + shift, '')
    },
  ],
  [
    2,
    ({ text, attributes }, random) => {
      const { start = 0, end = 0 } = random.pick(attributes) ?? {}
      return put(text, start, end, '')
    },
  ],
  [4, wrap],
  [5, onValue('attributes', (_, __, other) => other())],
  [1, onValue('attributes', altered)],
  [4, onValue('leaves', (_, __, other) => other())],
  [4, onValue('leaves', altered)],
  [
    2,
    onValue('leaves', (value, random) => {
      const at = random.below(value.length + 1)
      return put(value, at, at, random.pick(MARKUP))
    }),
  ],
]

export function mutateBytes(text, random) {
  const at = random.below(text.length + 1)
  const to = at + 1 + random.below(random.chance(0.7) ? 4 : 200)
  return random.pick([
    () => put(text, at, at + 1, String.fromCharCode(text.charCodeAt(at) ^ (1 << random.below(8)))),
    () => put(text, at, at, random.pick(MARKUP)),
    () => put(text, at, to, random.pick(VALUES)),
    () => put(text, at, to, ''),
    () => put(text, at, at, text.slice(at, to)),
    () => text.slice(0, at),
  ])()
}

/** `document` and `donors` are outlines. Most cases have one change, since a second is seldom reached. */
export function mutateXml(document, random, donors) {
  for (let current = document; ; ) {
    const text =
      current.elements.length === 0 || random.chance(0.12)
        ? mutateBytes(current.text, random)
        : random.weighted(STRUCTURAL)(current, random, donors)
    if (!random.chance(0.25) || text.length > 100_000) return text
    current = outline(text)
  }
}
