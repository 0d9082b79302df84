// Reads a WSDL and everything that it imports.

import { dirname } from 'node:path'
import { realPathOf } from '../../snapshot.ts'
import { type Element, type Place, readXmlFile, SourceError } from '../../xml/index.ts'
import { copiesBeside, isFile, localPath, savedNames } from './locate.ts'
import { type MissingSchema, WSDL, type Wsdl, type WsdlDocument, XSD } from './model.ts'

const WSDL2 = 'http://www.w3.org/ns/wsdl'
const SCHEMA_LINKS = new Set(['import', 'include', 'redefine', 'override'])

export function readDocuments(file: string, namedAt: Place | undefined): Omit<Wsdl, 'endpoints'> {
  const main = { file, root: definitionsIn(readXmlFile(file, namedAt), file) }
  const parsed = new Map<string, WsdlDocument>([[realPath(file), main]])
  const documents = new Set([main])
  const imports = new Map<Element, WsdlDocument | undefined>()
  const missing: MissingSchema[] = []

  const read = (path: string, place: Place): WsdlDocument => {
    const key = realPath(path)
    const document = parsed.get(key) ?? { file: path, root: readXmlFile(path, place) }
    parsed.set(key, document)
    return document
  }

  const follow = (link: Element, location: string, place: Place): WsdlDocument | undefined => {
    const path = localPath(location, dirname(place.file))
    if (path && isFile(path)) return checkKind(read(path, place), link, place)
    for (const copy of copiesBeside(place.file, location)) {
      const document = read(copy, place)
      if (isCopyFor(link, document.root)) return document
    }
    return undefined
  }

  // A Set visits what is added to it on the way, and each member once, so cycles end.
  for (const { file, root } of documents) {
    for (const link of linksIn(root)) {
      const location = link.attr(link.ns === WSDL ? 'location' : 'schemaLocation')?.trim()
      if (!location) continue
      const place = { file, line: link.line }
      const target = follow(link, location, place)
      imports.set(link, target)
      if (target) documents.add(target)
      else if (link.ns === XSD) missing.push({ location, place })
      else {
        throw new SourceError(
          place,
          `the imported WSDL "${location}" is not here, and imports are never fetched`,
          `save it beside this file as ${savedNames(location)[0] ?? 'a .wsdl file'}, or set location to its path`,
        )
      }
    }
  }
  return { documents: [...documents], imports, missing }
}

function realPath(file: string): string {
  return isFile(file) ? realPathOf(file) : file
}

/** A saved WS-MetadataExchange reply has the definitions inside it. */
function definitionsIn(root: Element, file: string): Element {
  const [definitions, second] = root.descendants(WSDL, 'definitions')
  if (definitions && (definitions === root || !second)) return definitions
  const place = { file, line: root.line }
  if (second) throw new SourceError(place, 'this file holds several WSDLs', 'save each in a file of its own')
  if (root.ns === WSDL2)
    throw new SourceError(place, 'WSDL 2.0 is not supported', 'use a WSDL 1.1 description')
  throw new SourceError(
    place,
    `this is not a WSDL: the root is <${root.name}> in the namespace "${root.ns}"`,
    `name a file whose root is <definitions> in the namespace ${WSDL}`,
  )
}

function linksIn(root: Element): Element[] {
  const schemas = root.is(XSD, 'schema')
    ? [root]
    : root.children(WSDL, 'types').flatMap((types) => types.children(XSD, 'schema'))
  const inSchemas = schemas.flatMap((schema) => schema.elements())
  return [
    ...root.children(WSDL, 'import'),
    ...inSchemas.filter(({ ns, local }) => ns === XSD && SCHEMA_LINKS.has(local)),
  ]
}

/** Older WSDLs bring in schemas with `wsdl:import`. */
function canAnswer(link: Element, root: Element): boolean {
  return root.is(XSD, 'schema') || (link.ns === WSDL && root.is(WSDL, 'definitions'))
}

/** Imported documents are published, so an import must not be able to name just any XML file. */
function checkKind(document: WsdlDocument, link: Element, place: Place): WsdlDocument {
  if (canAnswer(link, document.root)) return document
  const kind = link.ns === WSDL ? 'a WSDL 1.1 document' : 'an XML Schema'
  throw new SourceError(
    place,
    `${document.file} is not ${kind}: its root is <${document.root.name}>`,
    `point <${link.name}> at ${kind}`,
  )
}

/** Different schemas often have the same file name, so a guess by name must fit the namespace too. */
function isCopyFor(link: Element, root: Element): boolean {
  const wanted = link.is(XSD, 'import') ? link.attr('namespace')?.trim() : undefined
  return canAnswer(link, root) && (wanted === undefined || wanted === root.attr('targetNamespace')?.trim())
}
