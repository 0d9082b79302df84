// The configurator: what the registry lists for each role.
import { vocabulary } from '../../xml/index.ts'
import { anyone, boolean, type Call, type Service, SoapFault } from '../kit/index.ts'
import type { Directory } from './directory.ts'
import { CONFIGURATOR, wsdlFile } from './vocabulary.ts'

export const options = vocabulary(CONFIGURATOR, 'options')

const failed = (reason: string) => new SoapFault('Receiver', reason, options('configError', {}, reason))

export function configuratorService(directory: Directory): Service<undefined> {
  const handle = async ({ payload }: Call<undefined>) => {
    const listed = await (boolean(payload) ? directory.refresh() : directory.listing()).catch(
      (error: unknown) => {
        throw error instanceof SoapFault ? failed(error.reason) : error
      },
    )
    if (listed.length === 0) throw failed('the registry lists no implementations')
    return options(
      'configOptions',
      {},
      listed.map(({ role, url, vendor, parameters }) =>
        options(
          'configOption',
          {},
          options('name', {}, vendor),
          options('selectionParms', {}, parameters),
          options('configurationEndpoint', { Role: role }, url),
        ),
      ),
    )
  }
  return {
    path: '/configurator',
    wsdl: wsdlFile('configurator'),
    authenticate: anyone,
    operations: [{ request: { ns: CONFIGURATOR, local: 'refresh' }, handle }],
  }
}
