// What `?wsdl` serves: the service's own WSDL, with the gateway's address and the gateway's policies.
import { randomUUID } from 'node:crypto'
import { isIP } from 'node:net'
import type { MetadataSection } from '../../soap/mex.ts'
import { type Endpoint, WSDL, type Wsdl, type WsdlDocument } from '../../soap/wsdl/index.ts'
import { escapeAttribute } from '../../xml/escape.ts'
import { toPrettyXml, xmlSafe } from '../../xml/index.ts'
import type { Attached } from './attached.ts'
import { bundle, forgetLocation } from './bundle.ts'
import { arrange, Draft } from './draft.ts'
import { embedPolicies } from './embed.ts'
import { keepEndpoints } from './ports.ts'

export interface PublishedWsdl {
  /** The document that a raw query string asks for, written for that address; undefined if it asks for none. */
  (address: string, query: string): string | undefined
  /** The documents as they go in one message, the main one first. */
  sections(address: string): MetadataSection[]
}

/** With no `attached`, the WSDL is published plain. Whatever policy it had is removed either way. */
export function publishWsdl(
  wsdl: Wsdl,
  endpoints: readonly Endpoint[],
  attached: Attached | undefined,
): PublishedWsdl {
  // The address may differ from call to call, so the documents are written once, with marks in its place.
  const addressMark = randomUUID()
  const baseMark = randomUUID()
  const queries = queriesFor(wsdl.documents)
  const draft = new Draft(wsdl)
  keepEndpoints(draft, endpoints, addressMark)
  if (attached) embedPolicies(draft, endpoints, attached)
  for (const [link, target] of wsdl.imports) {
    const copy = draft.copyOf(link)
    if (target)
      copy.setAttr(link.ns === WSDL ? 'location' : 'schemaLocation', `${baseMark}?${queries.get(target)}`)
    else if (!isPublicLocation(link.attr('schemaLocation') ?? '', wsdl)) forgetLocation(copy)
  }

  const texts = new Map<string, string>()
  for (const [document, query] of queries) {
    const root = draft.copyOf(document.root)
    if (root.ns === WSDL) arrange(root)
    texts.set(query, toPrettyXml(root))
  }

  const bundled = bundle(wsdl, draft).map((document) => ({
    dialect: document.root.ns,
    namespace: document.root.attr('targetNamespace')?.trim(),
    query: queries.get(document),
    text: (wsdl.imports.size === 0 && texts.get('wsdl')) || toPrettyXml(draft.copyOf(document.root)),
  }))

  const addressed = (text: string, address: string) => {
    const escaped = escapeAttribute(xmlSafe(address))
    return text
      .replaceAll(addressMark, () => escaped)
      .replaceAll(baseMark, () => escaped.replace(/\?.*/s, ''))
  }
  const asked = (address: string, query: string) => {
    const text = texts.get(documentAskedFor(query))
    return text && `<?xml version="1.0" encoding="UTF-8"?>\n${addressed(text, address)}`
  }
  const sections = (address: string) =>
    bundled.map(({ query, text, ...kind }) => ({
      ...kind,
      location: `${address}?${query}`,
      text: () => addressed(text, address),
    }))
  return Object.assign(asked, { sections })
}

/** `wsdl` for the main document, then `wsdl=1`, `xsd=1` and so on. */
function queriesFor(documents: readonly WsdlDocument[]): Map<WsdlDocument, string> {
  const counts = { wsdl: 0, xsd: 0 }
  return new Map(
    documents.map((document, at) => {
      const kind = document.root.ns === WSDL ? 'wsdl' : 'xsd'
      return [document, at === 0 ? 'wsdl' : `${kind}=${++counts[kind]}`]
    }),
  )
}

function documentAskedFor(query: string): string {
  for (const [key, value] of new URLSearchParams(query.toLowerCase())) {
    if (key === 'wsdl' || key === 'xsd') return value === '' ? key : `${key}=${value}`
  }
  return ''
}

/**
 * Whether a schema that is not here looks like a published file, such as a standard's, which a partner can
 * fetch for itself. Any other location may be on the backend.
 */
function isPublicLocation(location: string, { endpoints }: Wsdl): boolean {
  if (!URL.canParse(location)) return false
  const { protocol, hostname, port, search, username } = new URL(location)
  const isBackend = endpoints.some(
    ({ address = '' }) => URL.canParse(address) && new URL(address).hostname === hostname,
  )
  const isPublicName =
    hostname.includes('.') &&
    !isIP(hostname) &&
    !/\.(local|localhost|localdomain|internal|lan|corp)$/.test(hostname)
  return /^https?:$/.test(protocol) && isPublicName && !isBackend && !port && !search && !username
}
