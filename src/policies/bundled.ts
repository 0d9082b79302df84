// The policies that ship with the gateway, and the names that they answer to.
import { resolve } from 'node:path'
import { packagePath } from '../paths.ts'
import { isFile } from '../soap/wsdl/locate.ts'
import { SourceError } from '../xml/index.ts'
import { PolicyFolders } from './algebra/folders.ts'
import { PolicyLibrary } from './algebra/index.ts'

const ORACLE = 'oracle/'
const ORACLE_ENDINGS = ['', '_policy', '_client_policy', '_service_policy']

/** The operator's folders and aliases, in front of the policies that ship with the gateway. */
export function openLibrary(
  base: string,
  folders: readonly string[] = [],
  aliases: Readonly<Record<string, string>> = {},
) {
  const isOwn = ownNames(base, folders)
  const spellings = new Map(oracleSpellings().filter(([spelling]) => !isOwn(spelling)))
  // The library follows an alias only once, so those that lead to another are joined up here.
  const own = Object.entries(aliases).map(
    ([alias, target]) => [alias, spellings.get(target) ?? target] as const,
  )
  const targets = new Map(own)
  const bundled = [...spellings].map(([spelling, name]) => [spelling, targets.get(name) ?? name] as const)
  return new PolicyLibrary({
    folders: [...folders, packagePath('policies')],
    aliases: Object.fromEntries([...bundled, ...own]),
    base,
  })
}

/** Oracle's policy manager has a client and a service form of a policy, where one file serves both ports here. */
function oracleSpellings(): (readonly [spelling: string, name: string])[] {
  const folder = packagePath('policies')
  const names = new PolicyFolders([folder]).names({ file: folder }).filter((name) => name.startsWith(ORACLE))
  return names.flatMap((name) => {
    const stem = name.slice(ORACLE.length).replace(/_policy$/, '')
    return ORACLE_ENDINGS.flatMap((ending) => [ORACLE + stem + ending, stem + ending])
      .filter((spelling) => spelling !== name)
      .map((spelling) => [spelling, name] as const)
  })
}

/** Whether a file of the operator's answers to a name. An alias would hide it, since aliases come first. */
function ownNames(base: string, paths: readonly string[]): (name: string) => boolean {
  const folders = new PolicyFolders(paths.map((path) => resolve(base, path)))
  const at = { file: base }
  return (name) => {
    if ([name, `${name}.xml`].some((path) => isFile(resolve(base, path)))) return true
    try {
      return Boolean(folders.fileNamed(name, at) ?? folders.policyNamed(name, at))
    } catch (error) {
      // What cannot be read may be the policy that was meant. The library reports it if the name is used.
      if (error instanceof SourceError) return true
      throw error
    }
  }
}
