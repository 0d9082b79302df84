// Processes a Security header. The steps run in one fixed order, whatever the order of its children:
//   1. the Timestamp, and the conversations that the header names
//   2. an issued token, and what is encrypted inside the header: tokens and signatures
//   3. who signed, and whether they are trusted
//   4. the digests of signatures that were made over ciphertext
//   5. the rest of the ciphertext, with the attachments
//   6. the other digests
//   7. passwords

import { PartIndex } from '../../../soap/cid.ts'
import type { Envelope } from '../../../soap/envelope.ts'
import type { MimePart } from '../../../soap/mime.ts'
import type { Element } from '../../../xml/index.ts'
import { openSealedToken, receiveToken } from '../../federation/receive.ts'
import { Refusal } from '../../refusal.ts'
import { encryptedExtent, refuseSealedTokens } from '../attachments/encryption.ts'
import type { Extent } from '../attachments/names.ts'
import { verifyAttachments } from '../attachments/signature.ts'
import { diagnose } from '../dsig/diagnosis.ts'
import { verifyReferences, workLimit } from '../dsig/verify.ts'
import { covers as isCovered, type SecurityEvidence, type SignatureEvidence } from '../evidence.ts'
import { IdIndex } from '../ids.ts'
import { DS, WSSE, WSSE11, WSU, wsse, XENC } from '../names.ts'
import { malformed, optionalChild } from '../syntax.ts'
import { checkFresh, readTimestamp } from '../tokens/timestamp.ts'
import { authenticate } from '../tokens/username.ts'
import { readBinaryToken } from '../tokens/x509.ts'
import { type Ciphertext, Decryptor } from './decrypt.ts'
import { KeyResolver } from './keys.ts'
import type { ReceiveOptions } from './options.ts'
import { checkSigner, type KeyedSignature } from './signatures.ts'

/** The Security header that is addressed to us. Those for other actors are left as they are. */
export function findSecurityHeader(envelope: Envelope): Element | undefined {
  const [header, second] = envelope.ownHeaders().filter((block) => block.is(WSSE, 'Security'))
  if (second) throw malformed('there is more than one Security header for the same actor')
  return header
}

/** Decrypts and verifies in place, and fills in `evidence` as it goes, so that a refusal can be explained. */
export async function processSecurity(
  envelope: Envelope,
  options: ReceiveOptions,
  evidence: SecurityEvidence,
): Promise<void> {
  evidence.header = findSecurityHeader(envelope)
  const header = evidence.header ?? wsse('Security')
  const { limits } = options.party
  const ids = new IdIndex().add(envelope.root)
  const keys = new KeyResolver(header, ids, options, evidence)
  const parts = new PartIndex([...envelope.attachments, ...envelope.included.keys()])
  const decryptor = new Decryptor(envelope, parts, ids, keys, options, evidence)
  evidence.referenced = ids.referenced

  const readHeader = () => {
    if (header.elements().filter((child) => !encryptedExtent(child)).length > limits.tokens) {
      throw new Refusal(
        'LIMIT',
        `the Security header has more than ${limits.tokens} tokens and other children`,
      )
    }
    const timestamp = optionalChild(header, WSU, 'Timestamp')
    evidence.timestamp = timestamp && readTimestamp(timestamp)
    if (evidence.timestamp) checkFresh('the Timestamp', evidence.timestamp, options.party, options.now)
  }
  readHeader()
  // An issued token may hold the key to the rest of the header, or may itself be inside that ciphertext.
  const takeToken = async () => {
    if (!options.allowances.issuedTokens || options.direction === 'reply') return
    openSealedToken(header, decryptor, options, evidence)
    keys.adopt(await receiveToken(header, options, evidence, keys.issued))
  }
  await takeToken()
  const { found } = decryptor.find(envelope, header)
  const outside = found.filter(({ data }) => data.parent !== header || encryptedExtent(data))
  refuseSealedTokens(envelope, header, parts)
  if (options.findContext) await keys.loadContexts([header, ...outside.map(({ data }) => data)])

  if (outside.length < found.length) {
    for (const ciphertext of found) if (!outside.includes(ciphertext)) decryptor.decrypt(ciphertext)
    readHeader()
    await takeToken()
    await keys.loadContexts(evidence.decryptions.flatMap(({ elements }) => elements))
  }

  const elements = header.children(DS, 'Signature')
  if (elements.length > limits.signatures)
    throw new Refusal('LIMIT', `there are more than ${limits.signatures} signatures`)
  let pending = elements.map((element) => checkSigner(element, keys, options, evidence))

  const document = {
    root: envelope.root,
    ids,
    spend: workLimit(digestWork(envelope.tally?.bytes ?? limits.bytes, limits.bytes), 'the signed parts'),
    dereference: (reference: Element) => keys.dereference(reference),
  }
  const verified: {
    keyed: KeyedSignature
    targets: Element[]
    attachments: Map<MimePart, Extent>
    beforeDecryption: boolean
  }[] = []
  const verify = (keyed: KeyedSignature, beforeDecryption: boolean) =>
    verified.push({
      keyed,
      targets: verifyReferences(keyed.signature, document),
      attachments: verifyAttachments(
        keyed.signature.attachments,
        parts,
        { ...limits, tally: envelope.tally },
        document.spend,
      ),
      beforeDecryption,
    })

  let overCiphertext: unknown
  try {
    if (outside.length > 0) {
      pending = pending.filter((keyed) => {
        if (!options.allowances.encryptBeforeSigning && !precedesCiphertext(keyed, header)) return true
        try {
          return !verify(keyed, true)
        } catch (error) {
          if (!isBadSignature(error)) throw error
          // Where only ciphertext may be signed, this is the failure that tells, and decryption will hide it.
          if (!options.allowances.signBeforeEncrypting)
            overCiphertext ??= diagnose(error, options.party, evidence)
          return true
        }
      })
    }
    decryptAll(decryptor, envelope, header)
    for (const keyed of pending) verify(keyed, false)
  } catch (error) {
    throw (isBadSignature(error) && overCiphertext) || diagnose(error, options.party, evidence)
  } finally {
    for (const { keyed, targets, attachments, beforeDecryption } of verified) {
      const { element, algorithm, value, references } = keyed.signature
      const covers = new Set(targets.flatMap((target) => decryptor.replaced.get(target) ?? target))
      const digests = [...references, ...keyed.signature.attachments].map(({ digest }) => digest)
      evidence.signatures.push({
        element,
        key: keyed.key,
        algorithm,
        digests,
        value,
        covers,
        attachments,
        beforeDecryption,
      })
    }
  }
  restoreAttachments(envelope, evidence)
  await readTokens(header, keys, options, evidence)
}

/** Anyone could add an element that includes a signed attachment, and would so take it from the message. */
function restoreAttachments(envelope: Envelope, { signatures }: SecurityEvidence): void {
  for (const [part, holders] of envelope.included) {
    const isTaken = (one: SignatureEvidence) =>
      one.attachments.has(part) && !holders.some((holder) => isCovered(one, holder))
    if (signatures.some(isTaken)) envelope.attachments = [...envelope.attachments, part]
  }
}

const digestWork = (bytes: number, limit: number) => 2 ** 20 + Math.min(64 * bytes, 4 * limit)

const isBadSignature = (error: unknown) => error instanceof Refusal && error.code === 'SIGNATURE'

/** Senders prepend to the header, so a signature above the list of ciphertexts was probably made last. */
function precedesCiphertext({ signature }: KeyedSignature, header: Element): boolean {
  const children = header.elements()
  return children
    .slice(children.indexOf(signature.element))
    .some((child) => child.is(XENC, 'ReferenceList') || child.child(XENC, 'ReferenceList'))
}

/** Plaintext may hold more ciphertext, so this goes on until none is left. The limit on parts ends it. */
function decryptAll(decryptor: Decryptor, envelope: Envelope, header: Element): void {
  for (;;) {
    const { found, hidden } = decryptor.find(envelope, header)
    if (found.some(({ data }) => header.contains(data) && !encryptedExtent(data)))
      throw malformed('the Security header is encrypted in layers')
    if (found.length === 0 && hidden.length === 0) return
    if (found.length === 0)
      throw new Refusal('DECRYPTION', `the encrypted part "${hidden[0]}" is not in the message`)
    // An attachment's plaintext may be the CipherValue of another.
    const rank = ({ data }: Ciphertext) => Number(!encryptedExtent(data))
    for (const ciphertext of found.sort((a, b) => rank(a) - rank(b))) decryptor.decrypt(ciphertext)
  }
}

async function readTokens(
  header: Element,
  keys: KeyResolver,
  options: ReceiveOptions,
  evidence: SecurityEvidence,
) {
  if (keys.issued) evidence.tokens.push(keys.issued)
  const username = options.allowances.usernames ? optionalChild(header, WSSE, 'UsernameToken') : undefined
  for (const child of header.elements()) {
    if (child.is(WSSE11, 'SignatureConfirmation')) {
      const value = child.attr('Value')
      evidence.confirmations.push({ element: child, value: value ? Buffer.from(value, 'base64') : undefined })
    } else if (child === username || (child.is(WSSE, 'BinarySecurityToken') && readBinaryToken(child))) {
      const { token } = keys.fromToken(child)
      if (token.kind === 'username') await authenticate(token, options.party, options.now)
      evidence.tokens.push(token)
    }
  }
}
