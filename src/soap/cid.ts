// `cid:` links between a message and its MIME parts (RFC 2392).
import { contentIdOf, MimeError, type MimePart } from './mime.ts'

export const isCid = (uri: string) => /^cid:/i.test(uri)

/** Escapes no more than it must, since some stacks compare the link with the id as it stands. */
export const cidOf = (id: string) =>
  `cid:${id.replace(/[^\w@.~!$&'()*,;=:/-]/g, (one) => `%${one.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`)}`

const unescaped = (text: string) =>
  text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))

/** The parts of one message, by their Content-ID. */
export class PartIndex {
  private readonly parts = new Map<string, MimePart>()

  constructor(parts: readonly MimePart[]) {
    for (const part of parts) {
      const id = contentIdOf(part)
      if (id === undefined) continue
      // Senders differ on whether the link is escaped, the header, both or neither. So that no reader can take one
      // part for another, ids must differ in more than that.
      if (this.parts.has(unescaped(id)))
        throw new MimeError(`more than one MIME part has the Content-ID <${id}>`)
      this.parts.set(unescaped(id), part)
    }
  }

  withId(id: string): MimePart | undefined {
    return this.parts.get(unescaped(id))
  }

  /** Nothing outside the message is ever read. */
  find(uri: string): MimePart | undefined {
    if (!isCid(uri)) return undefined
    const link = Buffer.from(uri.slice(4)).toString('latin1')
    return this.withId(link) ?? this.withId(unescaped(link))
  }
}

/** Makes ids that none of `parts` has. They are the same each time, so that equal messages are stored alike. */
export function idMaker(parts: readonly MimePart[]): (kind: string) => string {
  const index = new PartIndex(parts)
  let count = 0
  return (kind) => {
    let id: string
    do id = `${kind}.${count++}@soapgate.invalid`
    while (index.withId(id))
    return id
  }
}

/** Gives a Content-ID to each part that has none. */
export function giveIds(parts: readonly MimePart[]): void {
  const newId = idMaker(parts)
  for (const part of parts) {
    if (contentIdOf(part) !== undefined) continue
    const others = part.headers.filter(([name]) => name.toLowerCase() !== 'content-id')
    part.headers = [...others, ['Content-ID', `<${newId('attachment')}>`]]
  }
}
