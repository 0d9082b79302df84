import { readInput } from '../inputs.ts'
import { decodeText } from './decode.ts'
import { type Place, SourceError, XmlError, type XmlProblem } from './errors.ts'
import { parseXml } from './parse.ts'
import type { Element } from './tree.ts'

const FIXES: Readonly<Record<XmlProblem, string>> = {
  malformed: 'make the file well-formed XML',
  encoding: 'save the file as UTF-8',
  doctype: 'remove the DOCTYPE, and write out any entities that it defines',
  limit: 'simplify the file',
}

function located<T>(file: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof XmlError)) throw error
    throw new SourceError({ file, line: error.line }, error.message, FIXES[error.problem])
  }
}

/** Reads a file that the operator named. `namedAt` is blamed if it cannot be read. */
export function readSourceBytes(file: string, namedAt: Place = { file }): Buffer {
  try {
    return readInput(file)
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    const why = { ENOENT: 'it does not exist', EISDIR: 'it is a folder', EACCES: 'permission is denied' }
    const reason = why[code as keyof typeof why] ?? message
    throw new SourceError(namedAt, `cannot read ${file}: ${reason}`, 'name a file that can be read')
  }
}

export function readTextFile(file: string, namedAt?: Place): string {
  return located(file, () => decodeText(readSourceBytes(file, namedAt)))
}

export function readXmlFile(file: string, namedAt?: Place): Element {
  return located(file, () => parseXml(readSourceBytes(file, namedAt)))
}
