// Lists a port's operations, each with the policies that the WSDL and the config attach to it.
import { packagePath } from '../../paths.ts'
import { EMPTY_POLICY, merge, type Policy, policyKey } from '../../policies/algebra/index.ts'
import { nearMatches } from '../../policies/algebra/suggest.ts'
import { type Attached, type AttachedOperation, attachedPolicies } from '../../policies/attachment/index.ts'
import { type EffectiveOptions, effectivePolicy } from '../../policies/effective.ts'
import {
  type Operation as Contract,
  type Endpoint,
  loadWsdl,
  selectEndpoints,
  type Wsdl,
} from '../../soap/wsdl/index.ts'
import { clark } from '../../xml/index.ts'
import type { Path } from '../config/document.ts'
import type { Surroundings } from '../config/load.ts'
import { AllowList } from './access.ts'
import type { Operation } from './port.ts'
import type { Settings } from './settings.ts'

export interface Description {
  readonly wsdl: Wsdl
  readonly endpoints: readonly Endpoint[]
  readonly attached: Attached
}

export function descriptionOf(
  settings: Settings,
  { document, library }: Surroundings,
): Description | undefined {
  const { tokenService, wsdlPort } = settings.own
  const file = tokenService ? packagePath('wsdl', 'token-service.wsdl') : settings.own.wsdl
  if (!file && wsdlPort)
    throw settings.error(['wsdlPort'], 'wsdlPort is set, but there is no WSDL', 'add "wsdl:"')
  if (!file) return undefined
  const wsdl = loadWsdl(document.resolve(file), settings.placeOf('wsdl'))
  // A token service has a port type for each version of WS-Trust, all at one address.
  const endpoints =
    tokenService && !wsdlPort
      ? wsdl.endpoints
      : selectEndpoints(wsdl, wsdlPort, settings.placeOf(wsdlPort ? 'wsdlPort' : 'wsdl'))
  const all = endpoints.map((endpoint) => attachedPolicies(wsdl, endpoint, library))
  const keyOf = ({ endpoint, operations }: Attached) =>
    [
      endpoint,
      ...[...operations.values()].flatMap((one) => [
        one.operation,
        one.input,
        one.output,
        ...one.faults.values(),
      ]),
    ]
      .map(policyKey)
      .join()
  if (new Set(all.map(keyOf)).size > 1) {
    const names = endpoints.map(({ name }) => name).join(', ')
    throw settings.error(
      ['wsdl'],
      "the WSDL's ports have different policies",
      `add "wsdlPort:" with one of: ${names}`,
    )
  }
  return { wsdl, endpoints, attached: all[0] as Attached }
}

export function operationsOf(
  settings: Settings,
  { library }: Surroundings,
  description: Description | undefined,
  options: EffectiveOptions,
): Operation[] {
  const load = (entries: readonly string[] = [], ...path: Path): Policy =>
    merge(...entries.map((entry, at) => library.load(entry, settings.placeOf(...path, at))))
  const endpoint = merge(
    description?.attached.endpoint ?? EMPTY_POLICY,
    load(settings.all.policies, 'policies'),
  )
  const configured = new Map(Object.entries(settings.own.operations ?? {}))
  const contracts = description && contractsOf(description.endpoints)

  const compile = (name: string | undefined, contract?: Contract): Operation => {
    const entry = configured.get(name ?? '') ?? {}
    const fromWsdl = description?.attached.operations.get(name ?? '')
    const at = (key: 'policies' | 'input' | 'output' | 'fault', own = EMPTY_POLICY) =>
      merge(own, load(entry[key], 'operations', name ?? '', key))
    // The empty name stands for every fault that the WSDL does not declare.
    const faultNames = [...(contract?.faults.map((fault) => fault.name) ?? []), ...(entry.fault ? [''] : [])]
    const own: AttachedOperation = {
      operation: at('policies', fromWsdl?.operation),
      input: at('input', fromWsdl?.input),
      output: at('output', fromWsdl?.output),
      faults: new Map(faultNames.map((fault) => [fault, at('fault', fromWsdl?.faults.get(fault))])),
    }
    const actions = [entry.action, contract?.soapAction, contract?.input.action].filter(
      (one) => one !== undefined,
    )
    return {
      name,
      contract,
      actions: [...new Set(actions)],
      oneWay: contract ? !contract.output : entry.oneWay,
      beginsTransaction: (entry.transaction ?? settings.own.transaction) === 'begin',
      policy: effectivePolicy(endpoint, own, options),
      allow: entry.allow && new AllowList(entry.allow),
      sources: [settings.all.policies, entry.policies, entry.input, entry.output, entry.fault].flatMap(
        (one) => one ?? [],
      ),
    }
  }

  if (!contracts)
    return configured.size > 0 ? [...configured.keys()].map((name) => compile(name)) : [compile(undefined)]
  const names = contracts.map(({ name }) => name)
  const stray = [...configured.keys()].find((name) => !names.includes(name))
  if (stray !== undefined) {
    const [near] = nearMatches(stray, names)
    throw settings.error(
      ['operations', stray],
      `the WSDL has no operation "${stray}"`,
      near ? `did you mean "${near}"?` : `use one of: ${names.join(', ')}`,
    )
  }
  const operations = contracts.map((contract) => compile(contract.name, contract))
  checkDistinguishable(operations, settings)
  return operations
}

/** Of operations with one name, the first endpoint's. */
function contractsOf(endpoints: readonly Endpoint[]): Contract[] {
  const all = endpoints.flatMap(({ operations }) => operations)
  return all.filter((one) => all.find(({ name }) => name === one.name) === one)
}

export const bodyKeyOf = ({ contract, name }: Operation) =>
  contract ? (contract.input.element ? clark(contract.input.element) : '') : name

/** Where only the action tells two operations apart, a caller could pick the weaker one's rules. */
function checkDistinguishable(operations: readonly Operation[], settings: Settings): void {
  const rulesOf = ({ policy, allow }: Operation) => JSON.stringify([policy.hash, allow?.entries])
  for (const operation of operations) {
    const twin = operations.find(
      (other) => bodyKeyOf(other) === bodyKeyOf(operation) && rulesOf(other) !== rulesOf(operation),
    )
    if (!twin) continue
    const problem = `"${operation.name}" and "${twin.name}" have the same Body element but different rules`
    throw settings.error(['wsdl'], problem, 'give both the same policies and allow rules')
  }
}
