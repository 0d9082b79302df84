// Packs a message as MTOM or as SOAP with attachments, and spoils the package.
import { mutateBytes } from './mutate.js'

export const BOUNDARY = 'uuid:0d1f-fuzz'
const XOP = 'http://www.w3.org/2004/08/xop/include'
const PLAIN_COMMENT = /\([^();=]*\)/

const FIELDS = [
  ...['base64', 'quoted-printable', '7bit', 'other'].map((name) => `Content-Transfer-Encoding: ${name}`),
  ...['<root>', '<part0>', '<part1>', 'part0', '<>', '<__proto__>', '<%>'].map((id) => `Content-ID: ${id}`),
  ...[
    'text/xml',
    'text/xml; charset=utf-16',
    `multipart/related; boundary="${BOUNDARY}"`,
    ';',
    'a/b; c="',
  ].map((type) => `Content-Type: ${type}`),
  ...[
    'Content-Length: 1',
    'Content-Disposition: attachment; filename=forged',
    'Content-Type: application/octet-stream(; name=forged;)',
    'Content-Location: http://elsewhere.invalid/',
    ' folded',
    'no colon',
    ': ',
    'X: \xff',
  ],
]

/** Each long base64 value of `xml` moves into a part. With `swa` none does, and one attachment is added. */
export function partsOf(xml, swa = false) {
  const parts = []
  const add = (content) =>
    parts.push({
      fields: ['Content-Type: application/octet-stream', `Content-ID: <part${parts.length}>`],
      content,
    }) - 1
  if (swa) add('an attachment')
  const root = swa
    ? xml
    : xml.replace(
        /(?<=(?:CipherValue|secret|BinarySecurityToken)\b[^<>]*>)[A-Za-z\d+/]{40,}=*(?=<)/g,
        (text) => {
          const number = add(Buffer.from(text, 'base64').toString('latin1'))
          return `<xop:Include xmlns:xop="${XOP}" href="cid:part${number}"/>`
        },
      )
  const type = swa ? 'text/xml; charset=utf-8' : 'application/xop+xml; charset=utf-8; type="text/xml"'
  return [{ fields: [`Content-Type: ${type}`, 'Content-ID: <root>'], content: root }, ...parts]
}

export const packageType = (swa) =>
  `multipart/related; boundary="${BOUNDARY}"; start="<root>"; ${swa ? 'type="text/xml"' : 'type="application/xop+xml"; start-info="text/xml"'}`

export const pack = (parts) =>
  `${parts.map(({ fields, content }) => `--${BOUNDARY}\r\n${fields.join('\r\n')}\r\n\r\n${content}\r\n`).join('')}--${BOUNDARY}--\r\n`

/** `mutateRoot` gives a changed text for the first part. */
export function mutatePackage(original, random, mutateRoot) {
  const parts = original.map(({ fields, content }) => ({ fields: [...fields], content }))
  let after = (text) => text
  do {
    const at = random.below(parts.length)
    const part = parts[at]
    const field = random.below(part.fields.length)
    random.weighted([
      [4, () => Object.assign(parts[0], { content: mutateRoot() })],
      [2, () => Object.assign(part, { content: mutateBytes(part.content, random) })],
      [1, () => Object.assign(part, { content: random.pick(parts).content })],
      [1, () => parts.length > 1 && parts.splice(at, 1)],
      [
        1,
        () => parts.splice(random.below(parts.length + 1), 0, { ...part, content: `${part.content}forged` }),
      ],
      [1, () => parts.reverse()],
      [3, () => part.fields.splice(field, random.below(2), random.pick(FIELDS))],
      [2, () => part.fields.splice(field, 1, mutateBytes(part.fields[field] ?? '', random))],
      [
        3,
        () => {
          after = random.pick([
            (text) => mutateBytes(text, random),
            (text) => text.replaceAll('\r\n', '\n'),
            (text) => text.slice(0, -1 - random.below(24)),
            (text) => `a preamble\r\n${text}${text}`,
            (text) => text.replace(`${BOUNDARY}\r`, `${BOUNDARY}${random.pick([' ', '-', '--', 'x'])}\r`),
          ])
        },
      ],
    ])()
  } while (random.chance(0.25))
  return after(pack(parts))
}

function split(type, body) {
  const [, boundary] = /^multipart.*boundary="?([^";]+)/i.exec(type) ?? []
  if (!boundary) return [{ content: body }]
  return `\r\n${body.toString('latin1')}`
    .split(`\r\n--${boundary}`)
    .slice(1, -1)
    .map((part) => ({
      id: /^content-id: *<(.*)>/im.exec(part)?.[1],
      head: part.slice(0, part.indexOf('\r\n\r\n')),
      content: Buffer.from(part.slice(part.indexOf('\r\n\r\n') + 4), 'latin1'),
    }))
}

/** The headers that a signature can cover, without the letter case, blanks, separators and plain comments that it leaves out. */
const signedHeadersIn = (head) =>
  (head.toLowerCase().match(/^content-(type|id|disposition|location|description):.*/gm) ?? [])
    .map((line) => {
      let text = line
      while (PLAIN_COMMENT.test(text)) text = text.replace(PLAIN_COMMENT, '')
      return text.replace(/[\s;]/g, '')
    })
    .sort()

export const attachmentsOf = (type, body) =>
  split(type, body)
    .slice(1)
    .map(({ head, content }) => `${signedHeadersIn(head)} ${content.toString('base64')}`)
    .sort()

/** The envelope of a package that the gateway wrote, with each xop:Include replaced by its part in base64. */
export function unpack(type, body) {
  const parts = split(type, body)
  return parts[0].content
    .toString()
    .replace(
      /<(?:\w+:)?Include [^>]*?href="cid:([^"]*)"[^>]*\/>/g,
      (include, id) =>
        parts.find((one) => [id, id.replaceAll('%40', '@')].includes(one.id))?.content.toString('base64') ??
        include,
    )
}
