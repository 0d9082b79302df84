// The namespaces and URIs of WS-Security and the standards under it.
import { vocabulary } from '../../xml/index.ts'

const WSS = 'http://docs.oasis-open.org/wss'
const MESSAGE_10 = `${WSS}/2004/01/oasis-200401-wss-soap-message-security-1.0`
const MESSAGE_11 = `${WSS}/oasis-wss-soap-message-security-1.1`
const X509_PROFILE = `${WSS}/2004/01/oasis-200401-wss-x509-token-profile-1.0`
const USERNAME_PROFILE = `${WSS}/2004/01/oasis-200401-wss-username-token-profile-1.0`

export const WSSE = `${WSS}/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd`
export const WSSE11 = `${WSS}/oasis-wss-wssecurity-secext-1.1.xsd`
export const WSU = `${WSS}/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd`
export const DS = 'http://www.w3.org/2000/09/xmldsig#'
export const XENC = 'http://www.w3.org/2001/04/xmlenc#'
export const XENC11 = 'http://www.w3.org/2009/xmlenc11#'
export const SC_13 = 'http://docs.oasis-open.org/ws-sx/ws-secureconversation/200512'
export const SC_2005 = 'http://schemas.xmlsoap.org/ws/2005/02/sc'
export const SP_11 = 'http://schemas.xmlsoap.org/ws/2005/07/securitypolicy'
export const SP_12 = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702'
const SP_13 = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200802'
const SP_DRAFT = 'http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200512'
export const MS_SP = 'http://schemas.microsoft.com/ws/2005/07/securitypolicy'
export const MS_HTTP = 'http://schemas.microsoft.com/ws/06/2004/policy/http'

export const SP_NAMESPACES: readonly string[] = [SP_11, SP_12, SP_13, SP_DRAFT]

export const isConversationNs = (ns: string) => ns === SC_13 || ns === SC_2005

export const BASE64 = `${MESSAGE_10}#Base64Binary`
export const STR_TRANSFORM = `${MESSAGE_10}#STR-Transform`
export const THUMBPRINT = `${MESSAGE_11}#ThumbprintSHA1`
export const ENCRYPTED_KEY = `${MESSAGE_11}#EncryptedKey`
export const ENCRYPTED_KEY_SHA1 = `${MESSAGE_11}#EncryptedKeySHA1`
export const X509_V1 = `${X509_PROFILE}#X509v1`
export const X509_V3 = `${X509_PROFILE}#X509v3`
export const X509_PATH = `${X509_PROFILE}#X509PKIPathv1`
export const X509_PKCS7 = `${X509_PROFILE}#PKCS7`
export const X509_SKI = `${X509_PROFILE}#X509SubjectKeyIdentifier`
export const USERNAME_TOKEN = `${USERNAME_PROFILE}#UsernameToken`
export const PASSWORD_TEXT = `${USERNAME_PROFILE}#PasswordText`
export const PASSWORD_DIGEST = `${USERNAME_PROFILE}#PasswordDigest`
export const EXCLUSIVE_C14N = 'http://www.w3.org/2001/10/xml-exc-c14n#'
export const ENVELOPED = `${DS}enveloped-signature`

export const wsse = vocabulary(WSSE, 'wsse')
export const wsse11 = vocabulary(WSSE11, 'wsse11')
export const wsu = vocabulary(WSU, 'wsu')
export const ds = vocabulary(DS, 'ds')
export const xenc = vocabulary(XENC, 'xenc')
