// The services put themselves in the registry. Doing it again replaces what an earlier run left there.
import { type } from 'node:os'
import { DESCRIPTIONS, PEER_TO_PEER, T_MODELS, WS_I } from './listing.ts'
import { callbackPath, PARTIES, type Party, WAREHOUSES } from './parties.ts'
import type { RegistryClient } from './registry/client.ts'
import type { BusinessService } from './registry/model.ts'

export const PUBLISHERS = [WS_I.publisher, ...PARTIES.map(({ id }) => id)]

const PARAMETERS = `implPlatform=Node.js;implOS=${type()};implLanguage=TypeScript`

function serviceOf(party: Party, businessKey: string, baseUrl: string): BusinessService {
  const { tModelKey, keyword } = DESCRIPTIONS[party.role]
  const binding = (path: string, tModelKey: string) => ({
    key: '',
    url: baseUrl + path,
    instances: [{ tModelKey, parameters: PARAMETERS }],
  })
  const bindings = [binding(`/${party.id}`, tModelKey)]
  if (WAREHOUSES.some((one) => one === party))
    bindings.push(binding(callbackPath(party), T_MODELS.WarehouseCallback))
  return { key: '', businessKey, name: party.role, bindings, categories: keyword ? [keyword] : [] }
}

/** `baseUrl` is where the gateway's public listener has the services. */
export async function publishAll(
  registry: RegistryClient,
  passwords: ReadonlyMap<string, string>,
  baseUrl: string,
): Promise<void> {
  const enrol = async (publisher: string, name: string) => {
    const [token, earlier] = await Promise.all([
      registry.signIn(publisher, passwords.get(publisher) ?? ''),
      registry.businessOf(publisher, name),
    ])
    return { token, key: await registry.saveBusiness(token, { key: earlier?.key ?? '', name, services: [] }) }
  }

  const root = await enrol(WS_I.publisher, WS_I.name)
  await registry.saveTModels(
    root.token,
    Object.entries(T_MODELS).map(([name, key]) => ({ key, name: `ws-i:${name}` })),
  )
  const join = async (party: Party) => {
    const { token, key } = await enrol(party.id, party.vendor)
    const membership = { from: root.key, to: key, reference: PEER_TO_PEER }
    await registry.saveService(token, serviceOf(party, key, baseUrl))
    await registry.setAssertions(token, [membership])
    return membership
  }
  await registry.setAssertions(root.token, await Promise.all(PARTIES.map(join)))
}
