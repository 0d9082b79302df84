import { isUtf8 } from 'node:buffer'
import { XmlError } from './errors.ts'

const DECLARED = /^<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/
const LATIN1 = /^(iso-8859-1(:1987)?|(csiso)?latin-?1|l1|(cp|ibm)819|iso-ir-100)$/
const ASCII = /^((us-)?ascii|ansi_x3\.4-1968)$/
/** By the first four bytes: a byte-order mark, `<` or `<?xm`. */
const UNREADABLE: Readonly<Record<string, string>> = {
  fffe0000: 'UTF-32',
  '0000feff': 'UTF-32',
  '3c000000': 'UTF-32',
  '0000003c': 'UTF-32',
  '4c6fa794': 'EBCDIC',
}

/**
 * Turns bytes into text. The encoding is the byte-order mark's, else `charset` (from HTTP), else the XML
 * declaration's, else UTF-8. A byte that the encoding does not allow is an error, never replaced.
 */
export function decodeText(bytes: Buffer, charset?: string): string {
  const [first, second, third] = bytes
  const unreadable = UNREADABLE[bytes.toString('hex', 0, 4)]
  if (unreadable) throw new XmlError('encoding', `the text is in ${unreadable}, which is not supported`)
  if (first === 0xef && second === 0xbb && third === 0xbf) return decodeAs('utf-8', bytes, 3)
  if (first === 0xff && second === 0xfe) return decodeAs('utf-16le', bytes, 2)
  if (first === 0xfe && second === 0xff) return decodeAs('utf-16be', bytes, 2)
  // No XML text holds a NUL, so one beside the first character can only be unmarked UTF-16.
  if (first && second === 0) return decodeAs('utf-16le', bytes, 0)
  if (first === 0 && second) return decodeAs('utf-16be', bytes, 0)
  const label = charset || DECLARED.exec(bytes.toString('latin1', 0, 200))?.[1] || 'utf-8'
  if (/^(utf-?16|ucs-?2|unicode)/i.test(label)) {
    // .NET writes this declaration into strings, which are then saved as UTF-8.
    if (!charset) return decodeAs('utf-8', bytes, 0)
    throw new XmlError('encoding', `the charset is given as ${label}, but the bytes are not UTF-16`)
  }
  // Java writes ISO8859_1 and 8859_1.
  return decodeAs(label.toLowerCase().replace(/^(iso[-_]?)?8859[-_]?/, 'iso-8859-'), bytes, 0)
}

function decodeAs(label: string, bytes: Buffer, start: number): string {
  if ((label === 'utf-8' || label === 'utf8') && isUtf8(bytes)) return bytes.toString('utf8', start)
  // TextDecoder reads both of these labels as windows-1252, as browsers do. XML does not.
  if (LATIN1.test(label)) return bytes.toString('latin1')
  if (ASCII.test(label)) {
    const bad = bytes.findIndex((byte) => byte > 0x7f)
    if (bad >= 0) throw badByte(label, bytes, bad)
    return bytes.toString('latin1')
  }
  const decoder = strictDecoder(label)
  try {
    // Streaming avoids a shortcut in some Node releases that reads windows-1252 as Latin-1.
    return decoder.decode(bytes.subarray(start), { stream: true }) + decoder.decode()
  } catch {
    throw badByte(label, bytes, firstBadOffset(label, bytes, start))
  }
}

function strictDecoder(label: string) {
  try {
    return new TextDecoder(label, { fatal: true })
  } catch {
    throw new XmlError('encoding', `the encoding "${label}" is not known`)
  }
}

/** Where the first bad character begins. Finds the block that fails to decode, then the place within it. */
function firstBadOffset(label: string, bytes: Buffer, start: number): number {
  let from = start
  let decoded = start
  for (const step of [4096, 1]) {
    const decoder = strictDecoder(label)
    try {
      decoder.decode(bytes.subarray(start, from), { stream: true })
      for (let at = from; at < bytes.length; at += step) {
        if (decoder.decode(bytes.subarray(at, at + step), { stream: true }) === '') continue
        decoded = Math.min(at + step, bytes.length)
      }
    } catch {
      // The failure lies just after `decoded`.
    }
    // A block may end inside a character, so the second pass starts a little earlier.
    if (step > 1) from = decoded = Math.max(start, decoded - 8)
  }
  return decoded
}

function badByte(label: string, bytes: Buffer, offset: number): XmlError {
  const hex = (bytes[offset] ?? 0).toString(16).padStart(2, '0')
  let line = 1
  for (let at = bytes.indexOf(10); at >= 0 && at < offset; at = bytes.indexOf(10, at + 1)) line++
  return new XmlError(
    'encoding',
    `the text stops being valid ${label} at byte offset ${offset} (0x${hex})`,
    line,
  )
}
