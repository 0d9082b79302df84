import { afterAll, expect, test } from 'vitest'
import { SignedXml } from 'xml-crypto'
import { cleanUp } from '../support/gateway.js'
import { testKeys } from '../support/keys.js'
import { cut, DS, WSSE } from '../support/signer.js'
import { overheard } from './overheard.js'
import { alterationsOf, EXCHANGES } from './signed-messages.js'

const keys = testKeys()

afterAll(cleanUp)

/** The parts that the signature covers, or none if it does not verify. */
function verifiedParts(xml, { certPem }) {
  const verifier = new SignedXml({ publicCert: certPem })
  // Cut out of the message, the signature needs the prefixes that its ancestors declared.
  const signature = cut(xml, 'ds:Signature').replace(
    /^<[^>]*>/,
    `<ds:Signature xmlns:ds="${DS}" xmlns:wsse="${WSSE}">`,
  )
  verifier.loadSignature(signature)
  try {
    return verifier.checkSignature(xml) ? verifier.getSignedReferences() : []
  } catch (error) {
    if (/invalid signature/.test(error.message)) return []
    throw error
  }
}

test.each(EXCHANGES)(
  "xml-crypto verifies the gateway's signatures with %s",
  async (_, settings, message, count) => {
    const { request, reply } = await overheard(settings, message)
    for (const [xml, signer] of [
      [request, keys.client],
      [reply, keys.service],
    ]) {
      const parts = verifiedParts(xml, signer)
      expect(parts).toHaveLength(count)
      expect(parts).toContainEqual(expect.stringMatching(/^<\w+:Body /))
      expect(parts).toContainEqual(expect.stringMatching(/^<wsu:Timestamp /))
      expect(verifiedParts(xml, keys.ca)).toEqual([])
      for (const altered of alterationsOf(xml)) expect(verifiedParts(altered, signer)).toEqual([])
    }
  },
)
