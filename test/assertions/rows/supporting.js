// The eight kinds of supporting token, and what may be nested beside the token.
import {
  asymmetric,
  BODY,
  DIGEST_USER,
  NOTE,
  parts,
  SECRET,
  SIGNED,
  sp,
  suite,
  TIMESTAMP,
  transport,
  X509,
} from '../policy.js'
import { MASKED, row } from './row.js'

const beside = (it) => asymmetric(TIMESTAMP) + SIGNED + it

/** Each kind against the kind that lacks one of its traits, or against no token at all. */
const kinds = [
  ['', undefined, /has no supporting certificate/],
  ['Signed', '', /is not signed/],
  ['Encrypted', '', /is not encrypted/],
  ['SignedEncrypted', 'Signed', /is not encrypted/],
  ['SignedEncrypted', 'Encrypted', /is not signed/],
  ['Endorsing', '', /has no endorsing signature/],
  ['SignedEndorsing', 'Signed', /has no endorsing signature/],
  ['SignedEndorsing', 'Endorsing', /is not signed/],
  ['EndorsingEncrypted', 'Encrypted', /has no endorsing signature/],
  ['EndorsingEncrypted', 'Endorsing', /is not encrypted/],
  ['SignedEndorsingEncrypted', 'SignedEncrypted', /has no endorsing signature/],
  ['SignedEndorsingEncrypted', 'SignedEndorsing', /is not encrypted/],
  ['SignedEndorsingEncrypted', 'EndorsingEncrypted', /is not signed/],
].map(([kind, lesser, reason]) =>
  row(
    `${kind}SupportingTokens`,
    lesser === undefined ? 'with no token' : `under ${lesser}SupportingTokens`,
    beside,
    {
      is: sp[`${kind}SupportingTokens`](X509),
      instead: lesser === undefined ? '' : sp[`${lesser}SupportingTokens`](X509),
      reason,
      ...(lesser?.includes('Encrypted') && MASKED),
    },
  ),
)

const withUser = (it) => beside(sp.SupportingTokens(DIGEST_USER, it))
const endorsed = (it) => beside(sp.EndorsingSupportingTokens(X509, it))
const signingWith = (signatureAlgorithm) => suite('Basic256Sha256', { signatureAlgorithm })

const nested = [
  row('EncryptedSupportingTokens', 'whose UsernameToken is in the clear', beside, {
    is: sp.EncryptedSupportingTokens(DIGEST_USER),
    instead: sp.SupportingTokens(DIGEST_USER),
    reason: /<wsse:UsernameToken> is not encrypted/,
  }),
  row(
    'EndorsingSupportingTokens',
    'over TLS whose Timestamp is not endorsed',
    (it) => transport(undefined, TIMESTAMP) + it,
    {
      is: sp.EndorsingSupportingTokens(X509),
      instead: sp.SupportingTokens(X509),
      tls: true,
      reason: /has no endorsing signature/,
    },
  ),
  row('SignedParts', 'whose endorsing signature leaves out a header', endorsed, {
    is: parts('SignedParts', NOTE),
    unmet: 'EndorsingSupportingTokens',
    reason: /endorsing signature does not cover <e:note>/,
  }),
  row('SignedElements', 'whose endorsing signature leaves out an element', endorsed, {
    is: parts('SignedElements', SECRET),
    unmet: 'EndorsingSupportingTokens',
    reason: /endorsing signature does not cover <e:secret>/,
  }),
  row('AlgorithmSuite', "endorsed under neither the token's suite nor the binding's", endorsed, {
    is: signingWith('SHA512withRSA'),
    instead: signingWith('SHA384withRSA'),
    code: 'ALGORITHM',
    fault: 'UnsupportedAlgorithm',
    reason: /rsa-sha384/,
  }),
  ...[
    ['SignedParts', NOTE, /<e:note> is not signed/],
    ['SignedElements', '<sp:XPath>//e:note</sp:XPath>', /<e:note> is not signed/],
    ['EncryptedParts', BODY, /Body> is not encrypted/],
    ['EncryptedElements', SECRET, /<e:secret> is not encrypted/],
    ['ContentEncryptedElements', SECRET, /<e:secret> is not encrypted/],
  ].map(([local, selector, reason]) =>
    row(local, 'without what a supporting token asks for', withUser, { is: parts(local, selector), reason }),
  ),
]

export const SUPPORTING = [kinds, nested].flat(2)
