// Signatures that other stacks made. Only the signature is checked: the certificates expired long ago.
import { X509Certificate } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { readSignature } from '../../../src/policies/security/dsig/read.ts'
import { verifyReferences, verifyValue } from '../../../src/policies/security/dsig/verify.ts'
import { IdIndex } from '../../../src/policies/security/ids.ts'
import { DS } from '../../../src/policies/security/names.ts'
import { parseXml } from '../../../src/xml/index.ts'
import { testKeys } from '../../support/keys.js'
import { dataPath, dataTable } from '../../support/shared-data.js'

const documents = dataTable('signatures', 'signed', 'index.tsv')
const read = (file) => readFileSync(dataPath('signatures', 'signed', file))

/** Returns the signature and the elements that it covers, or throws. */
function verify(root, key) {
  const signature = readSignature(root.descendants(DS, 'Signature')[0], 64)
  verifyValue(signature, key)
  return { signature, covered: verifyReferences(signature, { root, ids: new IdIndex().add(root) }) }
}

const refusal = (message) =>
  expect.objectContaining({ code: 'SIGNATURE', message: expect.stringMatching(message) })

test('there are nine documents', () => {
  expect(documents).toHaveLength(9)
})

describe.each(documents)('$file', ({ file, algorithm, references }) => {
  const key = new X509Certificate(read(file.replace(/xml$/, 'cert.pem'))).publicKey
  const parse = () => parseXml(read(file))

  test('verifies, and only with its own key', () => {
    const { signature, covered } = verify(parse(), key)
    expect(signature.algorithm.name).toBe(algorithm)
    expect(new Set(covered).size).toBe(Number(references))
    expect(() => verify(parse(), testKeys().ca.certificate.publicKey)).toThrow(
      refusal(/SignatureValue is wrong/),
    )
  })

  test.each([
    ['text', (part) => part.append(' ')],
    ['an attribute', (part) => part.setAttr('added', '')],
  ])('fails once any signed part gains %s', (_, alter) => {
    for (let at = 0; at < Number(references); at++) {
      const root = parse()
      const part = verify(root, key).covered[at]
      alter(part)
      expect(() => verify(root, key)).toThrow(refusal(`digest of <${part.name}> does not match`))
    }
  })

  test('fails once a digest in SignedInfo is altered', () => {
    const root = parse()
    const [digest] = verify(root, key).signature.signedInfo.descendants(DS, 'DigestValue')
    digest.setNodes([Buffer.from(digest.text(), 'base64').reverse().toString('base64')])
    expect(() => verify(root, key)).toThrow(refusal(/SignatureValue is wrong/))
  })
})
