// From the command line and the WSDL to the ports of a new config.
import { basename, extname } from 'node:path'
import { type Endpoint, loadWsdl, type Wsdl } from '../../soap/wsdl/index.ts'
import { clark, SourceError } from '../../xml/index.ts'
import { aliasesFor } from './aliases.ts'
import { addressOf, certificateOf, endpointsOf, isProtected, portName } from './contract.ts'
import { type Draft, needing } from './draft.ts'
import type { Fitting } from './fitting.ts'

const DEFAULT_POLICIES = ['DSig', 'Encrypt']

/** Paths are absolute. */
export interface Wishes {
  readonly wsdl: string | undefined
  readonly wsdlPort: string | undefined
  readonly kind: 'client' | 'service' | undefined
  readonly target: URL | undefined
  readonly peer: string | undefined
  readonly policies: readonly string[] | undefined
}

export interface Proposal {
  readonly wsdl: Wsdl | undefined
  readonly drafts: readonly Draft[]
  /** The WSDL's ports that the gateway cannot serve. */
  readonly leftOut: readonly { readonly name: string; readonly error: SourceError }[]
}

export function proposePorts(wishes: Wishes, fitting: Fitting): Proposal {
  const file = wishes.wsdl
  const wsdl = file === undefined ? undefined : loadWsdl(file)
  const endpoints = wsdl && file ? endpointsOf(wsdl, wishes.wsdlPort, { file }) : []
  const aliases = wsdl ? aliasesFor(wsdl) : []
  const guarded = new Set(endpoints.filter((one) => wsdl && isProtected(wsdl, one)))
  const kind = wishes.kind ?? (guarded.size > 0 ? 'client' : 'service')
  const names = new Set(['token-service'])
  const unique = (name: string) => {
    let free = name
    for (let count = 2; names.has(free); count++) free = `${name}-${count}`
    names.add(free)
    return free
  }

  const draftOf = (name: string, endpoint: Endpoint | undefined, wsdlPort: string | undefined): Draft => {
    const target = wishes.target ?? (endpoint && addressOf(endpoint))
    const standIn = kind === 'client' ? 'https://partner.invalid' : 'http://127.0.0.1:9000'
    // Beside protected ports, a partner's plain one is meant to be plain.
    const hasOwn = kind === 'client' ? guarded.size > 0 : endpoint && guarded.has(endpoint)
    return {
      name,
      kind,
      path: `/${name}`,
      target: target ?? new URL(name, standIn),
      guessed: !target,
      wsdl: file,
      wsdlPort,
      endpoint,
      policies: wishes.policies ?? (hasOwn ? [] : DEFAULT_POLICIES),
      aliases,
      peer: wishes.peer ?? (endpoint && certificateOf(endpoint)),
      needs: new Set(),
    }
  }

  const fitted: Draft[] = []
  const leftOut: { name: string; error: SourceError }[] = []
  const stem = file ? portName(basename(file, extname(file))) : kind === 'client' ? 'partner' : 'service'
  const alone = endpoints.length < 2
  const placeOf = (one: Endpoint) => `${clark(one.portType)} ${wishes.target ?? one.address}`
  if (new Set(endpoints.map(placeOf)).size < 2) {
    const draft = draftOf(unique(stem), endpoints[0], wishes.wsdlPort)
    let result = fitting.fit(draft)
    // A binding that has no port can make the WSDL ambiguous as a whole.
    if (result instanceof SourceError && endpoints.length === 1 && !wishes.wsdlPort)
      result = fitting.fit({ ...draft, wsdlPort: endpoints[0]?.name })
    if (!(result instanceof SourceError)) fitted.push(result)
    else if (alone) throw result
  }
  if (fitted.length === 0) {
    if (wishes.target) {
      const fix = `add --wsdl-port with one of: ${endpoints.map(({ name }) => name).join(', ')}`
      throw new SourceError({ file: file ?? '' }, 'one URL cannot be meant for all of its ports', fix)
    }
    for (const endpoint of endpoints) {
      const result = fitting.fit(draftOf(unique(portName(endpoint.name)), endpoint, endpoint.name))
      if (result instanceof SourceError) leftOut.push({ name: endpoint.name, error: result })
      else fitted.push(result)
    }
    if (fitted.length === 0) throw leftOut[0]?.error
  }

  // The listener is shared, so TLS for one service port is TLS for all.
  const tls = fitted.some(({ needs }) => needs.has('tls'))
  const withTrial = (found: Draft): Draft[] => {
    const service = tls ? needing(found, [...found.needs, 'tls']) : found
    if (service.needs.has('issuer') || service.needs.has('transactions')) return [service]
    const shared = [...service.needs].filter((need) => need === 'tls' || need === 'legacy')
    const draft = needing({ ...service, kind: 'trial', name: unique(`${service.name}-trial`) }, shared)
    const trial = fitting.fit(draft, [service])
    return trial instanceof SourceError ? [service] : [service, trial]
  }
  return { wsdl, drafts: kind === 'service' ? fitted.flatMap(withTrial) : fitted, leftOut }
}
