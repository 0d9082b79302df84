// The names of SAML, of its WS-Security token profile, of WS-Trust and of WS-Federation.
import { TRUST_13, TRUST_2005 } from '../ws-trust.ts'

const PROFILE = 'http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile'
const CLAIMS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims'

export type SamlFormat = 'saml11' | 'saml20'
export type TokenFormat = SamlFormat | 'jwt'
export type KeyType = 'symmetric' | 'public' | 'bearer'
export type Method = 'holder-of-key' | 'sender-vouches' | 'bearer'

export const SAML = {
  saml11: {
    ns: 'urn:oasis:names:tc:SAML:1.0:assertion',
    idAttribute: 'AssertionID',
    methodBase: 'urn:oasis:names:tc:SAML:1.0:cm:',
    tokenType: `${PROFILE}-1.1#SAMLV1.1`,
    keyIdentifier: `${PROFILE}-1.0#SAMLAssertionID`,
  },
  saml20: {
    ns: 'urn:oasis:names:tc:SAML:2.0:assertion',
    idAttribute: 'ID',
    methodBase: 'urn:oasis:names:tc:SAML:2.0:cm:',
    tokenType: `${PROFILE}-1.1#SAMLV2.0`,
    keyIdentifier: `${PROFILE}-1.1#SAMLID`,
  },
} as const

export const SAML_FORMATS: readonly SamlFormat[] = ['saml20', 'saml11']
export const JWT_TYPE = 'urn:ietf:params:oauth:token-type:jwt'
export const FORMAT_NAMES = { saml11: 'SAML 1.1', saml20: 'SAML 2.0', jwt: 'JWT' } as const

/** A SAML token type is named by the profile's URI or by the assertion's namespace. */
export function formatNamed(uri: string): TokenFormat | undefined {
  if (uri === JWT_TYPE) return 'jwt'
  return SAML_FORMATS.find((one) => SAML[one].tokenType === uri || SAML[one].ns === uri)
}

export const tokenTypeOf = (format: TokenFormat) => (format === 'jwt' ? JWT_TYPE : SAML[format].tokenType)

export const TRUST_14 = 'http://docs.oasis-open.org/ws-sx/ws-trust/200802'
export const TRUST_NAMESPACES: readonly string[] = [TRUST_13, TRUST_2005]
const NO_PROOF_KEY = 'http://schemas.xmlsoap.org/ws/2005/05/identity/NoProofKey'

export function keyTypeNamed(uri: string): KeyType | undefined {
  const is = (name: string) => TRUST_NAMESPACES.some((ns) => uri === `${ns}/${name}`)
  if (uri === NO_PROOF_KEY || is('Bearer')) return 'bearer'
  return is('SymmetricKey') ? 'symmetric' : is('PublicKey') ? 'public' : undefined
}

export function keyTypeUri(keyType: KeyType, trust: string): string {
  if (keyType === 'bearer') return trust === TRUST_13 ? `${trust}/Bearer` : NO_PROOF_KEY
  return `${trust}/${keyType === 'public' ? 'PublicKey' : 'SymmetricKey'}`
}

export const METADATA = 'urn:oasis:names:tc:SAML:2.0:metadata'
export const FED = 'http://docs.oasis-open.org/wsfed/federation/200706'
export const XSI = 'http://www.w3.org/2001/XMLSchema-instance'

/** In an assertion, this goes before a claim's name that is not a URI. */
export const OWN_CLAIMS = 'urn:soapgate:claims'
export const ROLE_CLAIM = 'http://schemas.microsoft.com/ws/2008/06/identity/claims/role'
export const ROLE_CLAIMS: readonly string[] = [
  ROLE_CLAIM,
  'http://schemas.microsoft.com/ws/2008/06/identity/claims/groups',
  `${CLAIMS}/role`,
  'http://schemas.xmlsoap.org/claims/Group',
  'role',
  'Role',
  'roles',
  'groups',
]
export const NAME_CLAIM = `${CLAIMS}/name`
export const SUBJECT_CLAIMS = [
  `${CLAIMS}/nameidentifier`,
  `${CLAIMS}/upn`,
  NAME_CLAIM,
  `${CLAIMS}/emailaddress`,
]
