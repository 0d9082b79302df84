// From a location written in a document to a local file. Nothing is ever fetched.
import { dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { kindOf } from '../../snapshot.ts'

export const isFile = (path: string) => kindOf(path) === 'file'

/** A scheme has two letters or more, so that a Windows drive is not taken for one. */
export function hasScheme(location: string): boolean {
  return /^[a-z][a-z\d+.-]+:/i.test(location)
}

/** Text that is not valid percent-encoding is meant as it stands. */
export function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}

/** The path that a relative reference, a path or a `file:` URL names. Undefined for what is on another host. */
export function localPath(location: string, folder: string): string | undefined {
  const slashed = location.replaceAll('\\', '/')
  if (slashed.startsWith('//')) return undefined
  if (!hasScheme(slashed)) {
    const literal = resolve(folder, slashed)
    return isFile(literal) ? literal : resolve(folder, percentDecode(slashed))
  }
  try {
    const url = new URL(slashed)
    return url.protocol === 'file:' && url.host === '' ? fileURLToPath(url) : undefined
  } catch {
    return undefined
  }
}

/**
 * The names under which a download of `location` may have been saved, likeliest first. Servers publish
 * imports as `Service?xsd=types.xsd` or `Service.svc?wsdl=wsdl0`, so the query is tried too.
 */
export function savedNames(location: string): string[] {
  const [, path = '', query] = /^([^?#]*)(?:\?([^#]*))?/.exec(location) ?? []
  const lastSegment = (text: string) => percentDecode(text).split(/[/\\]/).at(-1) ?? ''
  const base = lastSegment(path)
  const [, key, value] = /^(wsdl|xsd)=([^&]+)/i.exec(query ?? '') ?? []
  if (!key || !value) return base === '' ? [] : [base]
  const name = lastSegment(value)
  const extension = name.includes('.') ? '' : `.${key.toLowerCase()}`
  return [name + extension, `${base}?${key}=${name}`, base]
}

/** The files beside the importer that may be a download of `location`. */
export function copiesBeside(importer: string, location: string): string[] {
  return savedNames(location)
    .map((name) => join(dirname(importer), name))
    .filter((file) => resolve(file) !== resolve(importer) && isFile(file))
}
