// What `init` learns from a WSDL.
import { type Certificate, certificateFromBase64, PkiError } from '../../pki/index.ts'
import { attachedPolicies } from '../../policies/attachment/index.ts'
import { openLibrary } from '../../policies/bundled.ts'
import { compile } from '../../policies/compile.ts'
import type { Plan } from '../../policies/plan.ts'
import { DS } from '../../policies/security/names.ts'
import { type Endpoint, selectEndpoints, type Wsdl } from '../../soap/wsdl/index.ts'
import { type Place, SourceError } from '../../xml/index.ts'

/** The endpoints to make ports for. A binding that has no port counts only if no other has one. */
export function endpointsOf(wsdl: Wsdl, wsdlPort: string | undefined, place: Place): Endpoint[] {
  const usable = wsdl.endpoints.filter(({ http }) => http)
  if (wsdlPort !== undefined || usable.length === 0) return selectEndpoints(wsdl, wsdlPort, place)
  const ported = usable.filter(({ sources }) => sources.port)
  return ported.length > 0 ? ported : usable
}

/** Whether its policies ask for more than addressing, which plain backends often offer too. */
export function isProtected(wsdl: Wsdl, endpoint: Endpoint): boolean {
  const demands = ({ security, obstacles, reliability, transaction }: Plan) =>
    security.binding ||
    security.basicAuthentication ||
    security.supporting.length + obstacles.length > 0 ||
    reliability ||
    transaction
  try {
    const attached = attachedPolicies(wsdl, endpoint, openLibrary(process.cwd()))
    const policies = [...attached.operations.values()].flatMap(({ operation, input }) => [operation, input])
    return [attached.endpoint, ...policies].some(({ alternatives }) =>
      alternatives.some((one) => demands(compile(one))),
    )
  } catch (error) {
    // It has a policy, and the trial load will say what is wrong with that.
    if (error instanceof SourceError) return true
    throw error
  }
}

export function addressOf({ address = '' }: Endpoint): URL | undefined {
  const url = URL.canParse(address) ? new URL(address) : undefined
  if (!url || !/^https?:$/.test(url.protocol)) return undefined
  return Object.assign(url, { username: '', password: '' })
}

/** WCF and Metro publish the service's certificate in the port's endpoint reference. */
export function certificateOf({ sources }: Endpoint): Certificate | undefined {
  let text = sources.port?.element.descendants(DS, 'X509Certificate')[0]?.text()
  sources.port?.element.walk((element) => {
    if (element.local === 'BinarySecurityToken') text ??= element.text()
  })
  try {
    return text === undefined ? undefined : certificateFromBase64(text)
  } catch (error) {
    if (error instanceof PkiError) return undefined
    throw error
  }
}

/** Letters, digits and hyphens, which are safe in a path, a file's name and a YAML key. */
export function portName(text: string): string {
  const words = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/([a-z\d])([A-Z])/g, '$1-$2')
    .toLowerCase()
  return (
    words
      .slice(0, 80)
      .match(/[a-z\d]+/g)
      ?.join('-') ?? 'service'
  )
}
