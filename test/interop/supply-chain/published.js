// The WSDLs and schemas that WS-I published. One of them imports the SOAP envelope's schema by its address, so the
// tools get copies in which that import names a file, and nothing is ever fetched.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { dataPath } from '../../support/shared-data.js'
import { buildIfStale, cacheDir } from '../peers/build.js'

const FOLDERS = ['2002-08', '2002-10']

/** Gives the folder of the copies. The Java peer's build reads it too. */
export async function publishedFolder() {
  const output = join(cacheDir, 'wsi-scm')
  const build = () => {
    writeFileSync(join(output, 'envelope.xsd'), readFileSync(dataPath('schemas', 'soap-1.1-envelope.xsd')))
    for (const folder of FOLDERS) {
      mkdirSync(join(output, folder))
      for (const file of readdirSync(dataPath('wsi-scm', folder))) {
        const text = readFileSync(dataPath('wsi-scm', folder, file), 'utf8')
        const local = text.replace(/schemaLocation="http:[^"]*"/, 'schemaLocation="../envelope.xsd"')
        writeFileSync(join(output, folder, file), local)
      }
    }
  }
  await buildIfStale({
    name: 'wsi-scm',
    sources: FOLDERS.map((one) => dataPath('wsi-scm', one)),
    output,
    build,
  })
  return output
}
