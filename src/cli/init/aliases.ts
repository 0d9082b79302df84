// A WSDL may refer to a policy by a URL, which is never fetched. This finds what can answer for it.
import { basename, dirname, join } from 'node:path'
import { packagePath } from '../../paths.ts'
import { policiesIn } from '../../policies/algebra/index.ts'
import { policyUris } from '../../policies/attachment/markers.ts'
import type { Wsdl } from '../../soap/wsdl/index.ts'
import { isFile, savedNames } from '../../soap/wsdl/locate.ts'

export interface Alias {
  readonly uri: string
  /** The absolute path of a saved copy, or the name of a bundled policy. */
  readonly policy: string
}

/** By the URL's last segment: a file beside the WSDL, or else a bundled policy. */
export function aliasesFor({ documents }: Wsdl): Alias[] {
  const named = new Set(documents.flatMap(({ root }) => policiesIn(root).map((one) => one.attr('Name'))))
  const aliases = new Map<string, string>()
  for (const { file, root } of documents) {
    root.walk((element) => {
      const uris =
        element.local === 'PolicyReference' ? [element.attr('URI')?.trim() ?? ''] : policyUris(element)
      for (const uri of uris.filter((one) => /^https?:\/\/[^#]*$/i.test(one) && !named.has(one))) {
        const name = basename(savedNames(uri)[0] ?? '', '.xml')
        const saved = [`${name}.xml`, name].map((one) => join(dirname(file), one)).find(isFile)
        if (saved) aliases.set(uri, saved)
        else if (isFile(packagePath('policies', `${name}.xml`))) aliases.set(uri, name)
      }
    })
  }
  return [...aliases].map(([uri, policy]) => ({ uri, policy }))
}
