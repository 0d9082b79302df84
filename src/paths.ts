import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const ROOT = fileURLToPath(new URL('..', import.meta.url))

/** The path of a file that ships in the package, such as a bundled policy or an example. */
export function packagePath(...parts: string[]): string {
  return join(ROOT, ...parts)
}
