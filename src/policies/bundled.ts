import { packagePath } from '../paths.ts'
import { PolicyLibrary } from './algebra/index.ts'

/** The operator's folders and aliases, in front of the policies that ship with the gateway. */
export function openLibrary(
  base: string,
  folders: readonly string[] = [],
  aliases: Readonly<Record<string, string>> = {},
) {
  return new PolicyLibrary({ folders: [...folders, packagePath('policies')], aliases, base })
}
