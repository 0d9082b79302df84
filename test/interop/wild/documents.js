// Real services' WSDLs and policies. The addresses in them are other people's, and no test may call one.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { dataPath, dataTable } from '../../support/shared-data.js'

export const DOCUMENTS = dataTable('policies-in-the-wild', 'index.tsv')

/** The documents that have a policy which cannot be enforced, with what `policy show` must name. */
export const OBSTACLES = {
  'adfs-mex-getresponse.xml': ['NegotiateAuthentication', 'KerberosToken'],
  'adfs-mex-microsoft.xml': ['NegotiateAuthentication', 'KerberosToken'],
  'adfs-mex-symmetric.xml': ['NegotiateAuthentication'],
  'corewcf-message-credential-multiauth.wsdl': ['SpnegoContextToken'],
  'oracle-owsm-kerberos.wsdl': ['KerberosToken'],
  'wcf-svcutil-test-service.wsdl': ['BinaryEncoding', 'WindowsTransportSecurity'],
  'wcf-wsdualhttp-reliablesession.wsdl': ['SpnegoContextToken', 'CompositeDuplex'],
  'wcf-wshttp-transactionflow.wsdl': ['SpnegoContextToken'],
}

export const wildPath = (file) => dataPath('policies-in-the-wild', file)

/** One imported WSDL imports its importer back, by this name. */
const MAIN = 'WSSecureConversation_policy.wsdl'

/** For the one import that the data lacks. It only declares a fault. */
const STAND_IN = `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:e="http://xmlns.oracle.com/adf/svc/errors/"
    targetNamespace="http://xmlns.oracle.com/adf/svc/errors/">
  <message name="ServiceException"><part name="fault" element="e:ServiceErrorMessage"/></message>
</definitions>`

/** The document's path. One that imports a WSDL is copied, with that, to a new folder inside `scratch`. */
export function withImports({ file, 'wsdl imports': imports }, scratch) {
  const [, location, answer] = /^(.*) -> (.*)$/.exec(imports) ?? []
  if (!location) return wildPath(file)
  const folder = join(scratch, file)
  mkdirSync(folder)
  const imported = answer.startsWith('imported/') ? readFileSync(wildPath(answer)) : STAND_IN
  writeFileSync(join(folder, basename(location)), imported)
  writeFileSync(join(folder, MAIN), readFileSync(wildPath(file)))
  return join(folder, MAIN)
}
