// Federation metadata: an issuer's name, keys and addresses in one document.
import { randomUUID } from 'node:crypto'
import type { Certificate, KeyPair } from '../../pki/index.ts'
import { WSA_2005 } from '../../soap/addressing.ts'
import { type Element, type Place, readXmlFile, SourceError, vocabulary } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { DS } from '../security/names.ts'
import { readInlineCertificates } from '../security/tokens/x509.ts'
import { FED, METADATA, SAML, SAML_FORMATS, TRUST_NAMESPACES, XSI } from './names.ts'
import { publicKeyInfo } from './proof-key.ts'
import { signEnveloped } from './seal.ts'
import { verifyEnveloped } from './signature.ts'

export const METADATA_PATH = '/FederationMetadata/2007-06/FederationMetadata.xml'

export interface IssuerMetadata {
  readonly name: string
  readonly certificates: readonly Certificate[]
  readonly signInUrl: string | undefined
}

export function loadMetadata(file: string, namedAt: Place): IssuerMetadata {
  const root = readXmlFile(file, namedAt)
  const bad = (problem: string) =>
    new SourceError(
      { file, line: root.line },
      problem,
      "download the issuer's federation metadata again, and do not edit or reformat it",
    )
  const name = root.is(METADATA, 'EntityDescriptor') ? root.attr('entityID')?.trim() : undefined
  if (!name) throw bad('this is not federation metadata: it has no EntityDescriptor with an entityID')
  const services = root.children(METADATA, 'RoleDescriptor').filter((role) => {
    const type = role.resolve(role.attr('type', XSI) ?? '')
    return type?.ns === FED && type.local === 'SecurityTokenServiceType'
  })
  const roles = services.length > 0 ? services : root.children(METADATA, 'IDPSSODescriptor')
  try {
    const keys = roles
      .flatMap((role) => role.children(METADATA, 'KeyDescriptor'))
      .filter((key) => key.attr('use') !== 'encryption')
    const certificates = keys.flatMap(certificatesIn)
    if (certificates.length === 0) throw bad('the metadata has no token service with a signing certificate')
    const signature = root.child(DS, 'Signature')
    if (signature)
      verifyEnveloped(root, [...certificates, ...certificatesIn(signature)], {
        allowSha1: true,
        owner: 'its own',
      })
    const passive = services.flatMap((role) => role.children(FED, 'PassiveRequestorEndpoint'))[0]
    return { name, certificates, signInUrl: passive?.descendants(WSA_2005.ns, 'Address')[0]?.token() }
  } catch (error) {
    throw error instanceof Refusal ? bad(error.message) : error
  }
}

const certificatesIn = (holder: Element) =>
  holder.descendants(DS, 'X509Data').flatMap((data) => readInlineCertificates(data)?.certificate ?? [])

export interface OwnMetadata {
  readonly name: string
  /** The first signs. */
  readonly keys: readonly KeyPair[]
  readonly trustUrl: string
  readonly signInUrl: string | undefined
}

export function writeMetadata({ name, keys, trustUrl, signInUrl }: OwnMetadata): Promise<Element> {
  const md = vocabulary(METADATA, 'md')
  const fed = vocabulary(FED, 'fed')
  const wsa = vocabulary(WSA_2005.ns, 'wsa')
  const endpoint = (local: string, url: string) =>
    fed(local, {}, wsa('EndpointReference', {}, wsa('Address', {}, url)))
  const role = md(
    'RoleDescriptor',
    { protocolSupportEnumeration: [FED, ...TRUST_NAMESPACES].join(' ') },
    keys.map(({ certificate }) =>
      md(
        'KeyDescriptor',
        { use: 'signing' },
        publicKeyInfo({ certificate, publicKey: certificate.publicKey }),
      ),
    ),
    fed(
      'TokenTypesOffered',
      {},
      SAML_FORMATS.map((format) => fed('TokenType', { Uri: SAML[format].ns })),
    ),
    endpoint('SecurityTokenServiceEndpoint', trustUrl),
    signInUrl && endpoint('PassiveRequestorEndpoint', signInUrl),
  )
  role.declare('fed', FED).setAttr('type', 'fed:SecurityTokenServiceType', XSI, 'xsi')
  return signEnveloped(
    md('EntityDescriptor', { ID: `_${randomUUID()}`, entityID: name }, role),
    keys[0] as KeyPair,
  )
}
