// The enveloped signature of an assertion or of metadata.
import type { Certificate } from '../../pki/index.ts'
import type { Element } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { readSignature } from '../security/dsig/read.ts'
import { verifyReferences, verifyValue } from '../security/dsig/verify.ts'
import { IdIndex } from '../security/ids.ts'
import { DS } from '../security/names.ts'
import { optionalChild } from '../security/syntax.ts'

const refused = (reason: string) => new Refusal('TOKEN_SIGNATURE', reason)

/**
 * Returns the one of `signers` that signed the whole of `root`. The signature's own KeyInfo is not read, and its
 * reference is resolved inside `root` alone, so nothing around the element can stand in for it.
 */
export function verifyEnveloped(
  root: Element,
  signers: readonly Certificate[],
  options: { allowSha1: boolean; owner: string },
): Certificate {
  const what = `<${root.name}>`
  const element = optionalChild(root, DS, 'Signature')
  if (!element) throw refused(`${what} is not signed`)
  const signature = readSignature(element, 1)
  if (
    !options.allowSha1 &&
    [signature.algorithm, ...signature.references.map(({ digest }) => digest)].some(
      ({ hash }) => hash === 'sha1',
    )
  ) {
    throw new Refusal(
      'ALGORITHM',
      `${what} is signed with SHA-1; set allowSha1 on the issuer if it can do no better`,
    )
  }
  const signer = signers.find(({ publicKey }) => !failureOf(() => verifyValue(signature, publicKey)))
  if (!signer) throw refused(`${what} is not signed by a certificate of ${options.owner}`)
  let target: Element | undefined
  const failure = failureOf(() => {
    target = verifyReferences(signature, { root, ids: new IdIndex().add(root) })[0]
  })
  if (failure) throw refused(failure)
  if (target !== root) throw refused(`the signature of ${what} covers only <${target?.name}>`)
  return signer
}

function failureOf(check: () => void): string | undefined {
  try {
    check()
    return undefined
  } catch (error) {
    if (error instanceof Refusal && error.code === 'SIGNATURE') return error.message
    throw error
  }
}
