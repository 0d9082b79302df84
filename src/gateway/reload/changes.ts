// What the audit log says of a config. It names the files that changed, and never quotes them: they hold secrets.
import type { ConfigRecord } from '../../audit/index.ts'
import type { Config } from '../config/load.ts'
import { through } from '../outbound.ts'
import type { Port } from '../ports/port.ts'
import { proxyOf } from '../ports/proxies.ts'

const named = (certificates: Port['trusted']) => [
  ...new Set(certificates.map(({ subject, fingerprint }) => `${subject} (${fingerprint})`)),
]

const ownOf = ({ party }: Port) =>
  named([...party.signingKeys, ...party.decryptionKeys].map(({ certificate }) => certificate))

const policiesOf = ({ operations }: Port) =>
  Object.fromEntries(operations.map(({ name = '*', policy }) => [name, policy.hash]))

export function summaryOf(port: Port): ConfigRecord['ports'][number] {
  return { name: port.name, mode: port.mode, policies: policiesOf(port), certificates: ownOf(port) }
}

/** What a port has, in phrases that follow "has" and "no longer has". */
function traitsOf(port: Port): string[] {
  const { mode, path, target, allow, operations, party } = port
  const rule = (list: Port['allow'], where: string) =>
    list ? [`the allow list [${list.entries.join(', ')}]${where}`] : []
  return [
    `the mode ${mode}`,
    ...(path === undefined ? [] : [`the path ${path}`]),
    ...(port.tokenService
      ? []
      : [`the target ${target.origin}${target.pathname}${through(proxyOf(port, target))}`]),
    ...Object.entries(policiesOf(port)).map(([name, hash]) => `the policy ${hash} for ${name}`),
    ...rule(allow, ''),
    ...operations.flatMap((one) => rule(one.allow, ` for ${one.name}`)),
    ...ownOf(port).map((one, at) => `the ${at === 0 ? 'first' : 'further'} key ${one}`),
    ...named(party.trust.certificates).map((one) => `trust in ${one}`),
  ]
}

export function changesBetween(before: Config, after: Config): string[] {
  const changes: string[] = []
  for (const { name } of before.ports)
    if (!after.ports.some((one) => one.name === name)) changes.push(`port "${name}" is removed`)
  for (const port of after.ports) {
    const old = before.ports.find(({ name }) => name === port.name)
    if (!old) changes.push(`port "${port.name}" is added`)
    const [had, has] = [new Set(traitsOf(old ?? port)), new Set(traitsOf(port))]
    for (const trait of had) if (!has.has(trait)) changes.push(`port "${port.name}" no longer has ${trait}`)
    for (const trait of has) if (!had.has(trait)) changes.push(`port "${port.name}" now has ${trait}`)
  }
  for (const [file, digest] of after.inputs)
    if (digest !== before.inputs.get(file))
      changes.push(`${file} is ${before.inputs.has(file) ? 'changed' : 'new'}`)
  return changes
}
