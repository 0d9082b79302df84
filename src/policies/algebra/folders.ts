// The folders of policy files, searched in order.

import { join, resolve, sep } from 'node:path'
import { namesUnder, realPathOf } from '../../snapshot.ts'
import { isFile } from '../../soap/wsdl/locate.ts'
import { describePlace, type Place, readXmlFile, SourceError } from '../../xml/index.ts'
import { findByName, type PolicyDocument } from './documents.ts'
import type { PolicySource } from './normalize.ts'

export class PolicyFolders {
  readonly paths: readonly string[]
  /** By real path, so that a file has one tree however it is reached, and cycles show. */
  private readonly documents = new Map<string, PolicyDocument>()
  private readonly listings = new Map<string, string[]>()

  constructor(paths: readonly string[]) {
    this.paths = paths
  }

  /** Reads any file, in a folder or not, once. */
  read(file: string, namedAt: Place): PolicyDocument {
    const key = isFile(file) ? realPathOf(file) : resolve(file)
    const document = this.documents.get(key) ?? { file, root: readXmlFile(file, namedAt) }
    this.documents.set(key, document)
    return document
  }

  /** The file that a name such as `DSig` or `partners/Acme` stands for. */
  fileNamed(name: string, at: Place): string | undefined {
    for (const folder of this.paths) {
      const found = this.list(folder, at).find((file) => file === name || withoutExtension(file) === name)
      if (found) return join(folder, found)
    }
    return undefined
  }

  /** The policy with that `Name` attribute, from the first folder that has one. */
  policyNamed(name: string, at: Place): PolicySource | undefined {
    for (const folder of this.paths) {
      const documents = this.list(folder, at).map((file) => this.readInSearch(join(folder, file), name, at))
      const found = findByName(documents, name, at)
      if (found) return found
    }
    return undefined
  }

  names(at: Place): string[] {
    return [...new Set(this.paths.flatMap((folder) => this.list(folder, at).map(withoutExtension)))]
  }

  /** A broken file may be the very one that was meant, so passing over it could pick a weaker policy. */
  private readInSearch(file: string, name: string, at: Place): PolicyDocument {
    try {
      return this.read(file, { file })
    } catch (error) {
      if (!(error instanceof SourceError)) throw error
      throw new SourceError(
        error.place,
        `${error.problem} (found while searching the policy folders for "${name}", which ${describePlace(at)} names)`,
        `${error.fix}, or move it out of the folder`,
      )
    }
  }

  /** The XML files at any depth, with forward slashes. Hidden ones are editors' and systems' own. */
  private list(folder: string, at: Place): string[] {
    let files = this.listings.get(folder)
    if (!files) {
      files = readFolder(folder, at)
        .map((file) => file.replaceAll(sep, '/'))
        .filter((file) => /\.xml$/i.test(file) && !/(^|\/)\./.test(file) && isFile(join(folder, file)))
        .sort()
      this.listings.set(folder, files)
    }
    return files
  }
}

function readFolder(folder: string, at: Place): string[] {
  try {
    return namesUnder(folder)
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    throw new SourceError(
      at,
      `cannot read the policy folder ${folder}: ${code === 'ENOENT' ? 'it does not exist' : message}`,
      'create it, or take it out of the top-level `policies`',
    )
  }
}

function withoutExtension(file: string): string {
  return file.slice(0, -'.xml'.length)
}
