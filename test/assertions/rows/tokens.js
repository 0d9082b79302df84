// Token assertions and what is nested in them.
import { SC_13 } from '../../../src/policies/security/names.ts'
import { testKeys } from '../../support/keys.js'
import {
  asymmetric,
  DIGEST_USER,
  include,
  RECIPIENT,
  SIGNED,
  SUITE,
  sp,
  symmetric,
  TIMESTAMP,
  transport,
} from '../policy.js'
import { editing, named } from '../rig.js'
import { MASKED, REPLY, row } from './row.js'

const initiator = (token) => sp.AsymmetricBinding(sp.InitiatorToken(token), RECIPIENT, SUITE) + SIGNED
const signedBody = () => asymmetric() + SIGNED
const untrusted = { code: 'CERTIFICATE', fault: 'FailedAuthentication' }

/** Says the same derivation by attributes of the signature's reference, with no token for it. */
const implyDerivedKey = editing((security) => {
  const token = named(security, 'DerivedKeyToken')
  const reference = named(token, 'SecurityTokenReference').clone()
  for (const local of ['Nonce', 'Length']) reference.setAttr(local, named(token, local).text(), SC_13, 'wsc')
  named(named(security, 'Signature'), 'KeyInfo').setNodes([reference])
  token.remove()
})

const REFERENCES = {
  RequireThumbprintReference: 'thumbprint',
  RequireKeyIdentifierReference: 'ski',
  RequireIssuerSerialReference: 'issuerSerial',
  RequireEmbeddedTokenReference: 'embedded',
}

const FORMATS = {
  WssX509V1Token: 'a single certificate',
  WssX509V3Token: 'a single certificate',
  WssX509PkiPathV1Token: 'a PKIPath',
  WssX509Pkcs7Token: 'PKCS#7',
}

const certificates = [
  row('X509Token', 'signed by a stranger', signedBody, {
    sender: { key: 'stranger' },
    unmet: 'InitiatorToken',
    reason: /CN=stranger/,
    ...untrusted,
  }),
  row('X509Token', 'signed with an expired certificate', signedBody, {
    sender: { key: 'expired' },
    unmet: 'InitiatorToken',
    reason: /expired on/,
    ...untrusted,
  }),
  row('X509Token', 'signed by someone who is trusted, but is not the peer', signedBody, {
    sender: { key: 'other' },
    unmet: 'RecipientToken',
    reason: /is not this port's peer/,
    ...untrusted,
    ...REPLY,
  }),
  ...Object.entries(REFERENCES).map(([local, via]) =>
    row(
      local,
      'that names the certificate in another way',
      (it) => initiator(sp.X509Token(include('Never'), it)),
      {
        instead: via === 'thumbprint' ? sp.RequireIssuerSerialReference() : sp.RequireThumbprintReference(),
        receiver: { trust: [testKeys().ca.certFile, testKeys().client.certFile] },
        unmet: 'InitiatorToken',
        reason: new RegExp(`the policy demands ${via}`),
      },
    ),
  ),
  ...Object.entries(FORMATS).flatMap(([stem, format]) =>
    ['10', '11'].map((profile) =>
      row(stem + profile, 'with a token of another format', (it) => initiator(sp.X509Token(it)), {
        instead: format === 'a PKIPath' ? sp.WssX509V3Token10() : sp.WssX509PkiPathV1Token10(),
        unmet: 'InitiatorToken',
        reason: new RegExp(`the policy demands ${format}`),
      }),
    ),
  ),
]

const protection = (it) => symmetric(sp.X509Token(it)) + SIGNED
const derived = [
  ...['RequireDerivedKeys', 'RequireExplicitDerivedKeys'].flatMap((local) => [
    row(local, 'signed with the key itself', protection, {
      unmet: 'ProtectionToken',
      reason: /does not use a derived key/,
      ...MASKED,
    }),
    row(local, 'signed with the key itself', protection, {
      unmet: 'ProtectionToken',
      reason: /does not use a derived key/,
      ...REPLY,
    }),
  ]),
  row('RequireExplicitDerivedKeys', 'whose derived key is only implied', protection, {
    wire: implyDerivedKey,
    unmet: 'ProtectionToken',
    reason: /implied/,
    ...MASKED,
  }),
]

const user = (it) => transport() + sp.SupportingTokens(sp.UsernameToken(it))
const ofUser = { tls: true, unmet: 'SupportingTokens' }
const usernames = [
  row('UsernameToken', 'with none', (it) => transport() + sp.SupportingTokens(it), {
    reason: /has no UsernameToken/,
    ...ofUser,
  }),
  row('UsernameToken', 'with a wrong password', () => user(''), {
    sender: { password: 'guess' },
    code: 'PASSWORD',
    fault: 'FailedAuthentication',
    reason: /password/,
    ...ofUser,
  }),
  row('UsernameToken', 'with a digest where text is asked', user, {
    is: '',
    instead: sp.HashPassword(),
    reason: /has a password digest, and the policy demands a text password/,
    ...ofUser,
  }),
  row('UsernameToken', 'with a text password in the clear', (it) => signedBody() + sp.SupportingTokens(it), {
    instead: sp.UsernameToken(),
    sender: { assumeTls: true },
    unmet: 'SupportingTokens',
    reason: /a text password may travel only inside TLS or an encrypted token/,
  }),
  row(
    'UsernameToken',
    'signed with a key from a wrong password',
    () => symmetric(sp.UsernameToken(sp.RequireDerivedKeys())) + SIGNED,
    {
      sender: { password: 'guess' },
      code: 'SIGNATURE',
      unmet: ['ProtectionToken', 'SignedParts'],
      reason: /signature/i,
      ...MASKED,
    },
  ),
  row('HashPassword', 'with a text password', user, {
    reason: /the policy demands a password digest/,
    ...ofUser,
  }),
  row('NoPassword', 'with a password', user, { reason: /the policy demands no password/, ...ofUser }),
  row('Nonce', 'with none', user, { reason: /has no Nonce/, ...ofUser }),
  row('Created', 'with none', user, { reason: /has no Created time/, ...ofUser }),
  row('HashPassword', 'with a digest of a wrong password', () => sp.SupportingTokens(DIGEST_USER), {
    sender: { password: 'guess' },
    code: 'PASSWORD',
    fault: 'FailedAuthentication',
    unmet: 'SupportingTokens',
    reason: /password/,
  }),
]

const endorsing = (token) => asymmetric(TIMESTAMP) + SIGNED + sp.EndorsingSupportingTokens(token)
const keyValues = [
  row('KeyValueToken', 'endorsed by a certificate instead', endorsing, {
    instead: sp.X509Token(),
    unmet: 'EndorsingSupportingTokens',
    reason: /no endorsing signature by an RSA key/,
  }),
  row('RsaKeyValue', 'with another kind of key', (it) => endorsing(sp.KeyValueToken(it)), {
    wire: (text) => text.replaceAll('RSAKeyValue', 'DSAKeyValue'),
    code: 'SECURITY_MALFORMED',
    unmet: [],
    reason: /has no RSAKeyValue/,
  }),
]

export const TOKENS = [certificates, derived, usernames, keyValues].flat(2)
