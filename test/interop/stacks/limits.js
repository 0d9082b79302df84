// What a stack cannot do. The run must go on failing with `failure`, so that no entry outlives its cause.
// `alone` says that the stack fails against itself too, which is also tested.
// `tries` is for a failure that comes and goes: port settings for the stack's partner, of which one must fail.

export const CXF = {
  encryptedTokenAlternative: {
    why: 'CXF throws a NullPointerException when one alternative has an encrypted token and the request has nothing encrypted.',
    failure: /"encryptedResults" is null/,
  },
  derivedReply: {
    why: "CXF derives its reply's keys from the request's EncryptedKey, and names that by an id which is not in the reply.",
    failure: /the token "#key-.*" is not in the message/,
    alone: true,
  },
  protectDerived: {
    why: "CXF tries to sign the request's EncryptedKey in its reply, where there is none.",
    failure: /Cannot resolve element with ID/,
    alone: true,
  },
  encryptedHeaderFirst: {
    why: 'CXF can neither sign a header that it has encrypted, nor see that an EncryptedHeader is signed.',
    failure: /Cannot resolve element with ID|Ticket not \+ SIGNED/,
    alone: true,
  },
  bootstrapAlternatives: {
    why: 'A CXF service holds each handshake against an arbitrary one of the bootstrap policies. Set `passwordType` on both ends.',
    failure: /Password hashing policy not enforced/,
    tries: Array.from({ length: 30 }, (_, at) => ({ passwordType: at % 2 ? 'text' : 'digest' })),
  },
  contextNotSent: {
    why: 'CXF finds the key for its reply only from a context token in the request.',
    failure: /No signature token id/,
    alone: true,
  },
}

export const METRO = {
  tokenWithoutBinding: {
    why: 'Metro cannot load a policy that has EncryptedSupportingTokens and no binding.',
    failure: /UnsupportedOperationException/,
    alone: true,
  },
  alternatives: {
    why: 'A Metro service throws a NullPointerException when its policy has these two alternatives.',
    failure: /"policy" is null/,
    alone: true,
  },
  bodyChild: {
    why: "Metro signs the Body's child where the policy demands the Body. The gateway refuses that.",
    failure: /Body> is not signed, only its child is/,
  },
  noTransform: {
    why: 'Metro signs one part with inclusive canonicalisation where the suite demands exclusive. The gateway refuses that.',
    failure: /lacks the exclusive canonicalisation transform/,
  },
  timestampLast: {
    why: 'Metro encrypts first where the policy demands signing first. The gateway refuses that.',
    failure: /the message was encrypted first/,
  },
  absentCertificate: {
    why: 'Under ProtectTokens, Metro digests a certificate that is not in the message with an EncodingType, which the standard leaves out.',
    failure: /digest of <wsse:BinarySecurityToken> does not match|"policy" is null|Invalid Security Header/,
    alone: true,
  },
  clientEntropy: {
    why: "Metro's client cannot use a context whose key is its own entropy, unless the service sends that key back. The gateway does not, since WCF's source refuses such a reply.",
    failure: /Error in Securing Outbound Message.*the gateway: accepted/s,
  },
  bootstrapAlternatives: {
    why: 'A Metro service refuses the call when its policy has alternatives that differ in their bootstrap.',
    failure: /Invalid Security Header/,
    alone: true,
  },
  replyToken: {
    why: 'Metro does not sign the certificate in its reply. The gateway refuses that.',
    failure: /does not cover its own <wsse:BinarySecurityToken>/,
  },
}

export const neither = (limit) => ({ cannot: { client: limit, service: limit } })
