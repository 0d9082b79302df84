// Turns names, paths and URIs into policies, from local files only.
import { dirname, isAbsolute, resolve } from 'node:path'
import { hasScheme, isFile, localPath } from '../../soap/wsdl/locate.ts'
import { type Place, SourceError } from '../../xml/index.ts'
import { documentOf, findById, findByName, type PolicyDocument, policyOf } from './documents.ts'
import { PolicyFolders } from './folders.ts'
import { normalize, type PolicyResolver, type PolicySource } from './normalize.ts'
import type { Policy } from './policy.ts'
import { nearMatches } from './suggest.ts'
import { applyXmlBase, pathEndings, splitFragment } from './uri.ts'

export interface PolicyLibraryOptions {
  /** Searched in order. */
  readonly folders: readonly string[]
  /** Further URIs or names, each with the entry that it stands for. */
  readonly aliases?: Readonly<Record<string, string>> | undefined
  /** The folder that relative paths in entries, aliases and `folders` start from. */
  readonly base: string
}

/** Files are read once, so a reload needs a new library. */
export class PolicyLibrary implements PolicyResolver {
  private readonly folders: PolicyFolders
  private readonly aliases: ReadonlyMap<string, string>
  private readonly base: string

  constructor({ folders, aliases = {}, base }: PolicyLibraryOptions) {
    this.folders = new PolicyFolders(folders.map((folder) => resolve(base, folder)))
    this.aliases = new Map(Object.entries(aliases))
    this.base = base
  }

  /** `entry` is a name (`DSig` is `DSig.xml`), a file's path, with or without `#id`, or a policy's `Name`. */
  load(entry: string, namedAt: Place): Policy {
    const wanted = entry.trim()
    const source = this.findAlias(wanted, namedAt) ?? this.findEntry(wanted, this.base, namedAt)
    if (!source) throw this.unknown(wanted, this.base, namedAt)
    return normalize(source.element, source.file, this)
  }

  loadFile(file: string): Policy {
    const source = policyOf(this.folders.read(file, { file }), undefined, { file })
    return normalize(source.element, source.file, this)
  }

  /** A resolver that also sees the policies inside these documents, such as a WSDL and its imports. */
  withDocuments(documents: readonly PolicyDocument[]): PolicyResolver {
    return { resolve: (uri, from) => this.resolveAmong(documents, uri, from) }
  }

  resolve(uri: string, from: PolicySource): PolicySource {
    return this.resolveAmong([], uri, from)
  }

  private resolveAmong(documents: readonly PolicyDocument[], uri: string, from: PolicySource): PolicySource {
    const at = { file: from.file, line: from.element.line }
    const own = documentOf(from)
    const folder = dirname(from.file)
    // A partner's WSDL must not be able to redefine what a library file refers to.
    const siblings = documents.some(({ file }) => file === from.file) ? documents : []
    const known = (name: string) =>
      findByName([own], name, at) ?? findByName(siblings, name, at) ?? this.findAlias(name, at)
    const [resource, id] = splitFragment(uri)
    const localId = resource === '' ? id : undefined

    const direct = (localId === undefined ? undefined : findById([own], localId, at)) ?? known(uri)
    if (direct) return direct

    const based = hasScheme(uri) ? undefined : applyXmlBase(uri, from)
    if (based) {
      const found =
        known(based.href) ?? this.findEntry(based.href, folder, at) ?? this.findCopy(based, folder, at)
      if (found) return found
    }
    if (localId !== undefined) {
      // Generators also write "#x" for a policy in an imported document, or for one whose Name is x.
      const found = findById(siblings, localId, at) ?? findByName([own], localId, at)
      if (found) return found
      if (!based) return policyOf(own, localId, at)
    }
    const found = based ? this.findInFolders(uri, at) : this.findEntry(uri, folder, at)
    if (!found) throw this.unknown(based?.href ?? uri, folder, at)
    return found
  }

  /** An alias stands for a whole reference, or for the document before its `#`. */
  private findAlias(uri: string, at: Place): PolicySource | undefined {
    const [resource] = splitFragment(uri)
    const alias = this.aliases.has(uri) ? uri : resource
    const target = this.aliases.get(alias)
    if (target === undefined) return undefined
    const entry = alias === uri ? target : splitFragment(target)[0] + uri.slice(resource.length)
    const found = this.findEntry(entry, this.base, at)
    if (found) return found
    const { problem, fix } = this.unknown(entry, this.base, at)
    throw new SourceError(at, `\`policyAliases\` maps "${alias}" to "${target}", but ${problem}`, fix)
  }

  private findEntry(entry: string, folder: string, at: Place): PolicySource | undefined {
    const [resource, id] = splitFragment(entry)
    const path = localPath(resource, folder)
    const fromFile = (file: string | undefined) =>
      file && isFile(file) ? policyOf(this.folders.read(file, at), id, at) : undefined
    if (looksLikePath(resource)) return fromFile(path) ?? this.findInFolders(entry, at)
    return (
      this.findInFolders(entry, at) ??
      fromFile(path) ??
      fromFile(path && `${path}.xml`) ??
      this.folders.policyNamed(entry, at) ??
      (id === undefined ? undefined : fromFile(this.folders.policyNamed(resource, at)?.file))
    )
  }

  private findInFolders(entry: string, at: Place): PolicySource | undefined {
    const [name, id] = splitFragment(entry)
    const file = this.folders.fileNamed(name.replaceAll('\\', '/'), at)
    return file === undefined ? undefined : policyOf(this.folders.read(file, at), id, at)
  }

  /**
   * `xml:base` tells where a set of files was published. A local file is taken for the copy of one of them
   * if its path, from the referring file or a policy folder, is how the URL ends.
   */
  private findCopy(url: URL, folder: string, at: Place): PolicySource | undefined {
    if (url.protocol === 'file:') return undefined
    const file = [folder, ...this.folders.paths]
      .flatMap((start) => pathEndings(url).map((ending) => resolve(start, ending)))
      .find(isFile)
    return file === undefined
      ? undefined
      : policyOf(this.folders.read(file, at), splitFragment(url.href)[1], at)
  }

  private unknown(entry: string, folder: string, at: Place): SourceError {
    const [resource] = splitFragment(entry)
    const path = localPath(resource, folder)
    if (path === undefined) {
      return new SourceError(
        at,
        `no local policy answers to "${entry}", and policies are never fetched`,
        'save the policy in a file and map this URI to it under `policyAliases`, or give a policy in a policy folder this URI as its Name',
      )
    }
    const names = this.folders.names(at)
    const near = nearMatches(resource.replace(/\.xml$/i, ''), [...names, ...this.aliases.keys()])
    const advice = [
      near.length > 0 && `did you mean ${near.join(' or ')}?`,
      names.length > 0 ? `use one of ${names.join(', ')}, or a file's path` : "give a policy file's path",
    ]
    return new SourceError(
      at,
      looksLikePath(resource)
        ? `the policy file ${path} does not exist`
        : `there is no policy named "${entry}"`,
      advice.filter(Boolean).join(' Otherwise '),
    )
  }
}

function looksLikePath(resource: string): boolean {
  if (hasScheme(resource)) return /^file:/i.test(resource)
  return isAbsolute(resource) || /^\.\.?[/\\]|\.(xml|wsdl)$/i.test(resource)
}
