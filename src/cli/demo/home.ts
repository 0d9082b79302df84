// Where a demo that stays up keeps its keys and data.
import { accessSync, constants } from 'node:fs'
import { resolve } from 'node:path'
import { packagePath } from '../../paths.ts'

export interface Home {
  readonly data: string
  readonly certs: string
  /** Whether these are the places that the demo's config names by default. */
  readonly standard: boolean
}

/** A clone has a folder for the keys. An installed package has none, and is not ours to write in. */
export function demoHome(): Home {
  try {
    for (const folder of ['certs', 'examples']) accessSync(packagePath(folder), constants.W_OK)
    return { data: packagePath('examples', 'data'), certs: packagePath('certs'), standard: true }
  } catch {
    return { data: resolve('soapgate-demo'), certs: resolve('soapgate-demo', 'certs'), standard: false }
  }
}
