// sp:Attachments, which names every attachment of a message. A part that XOP includes is no attachment: it is content
// of its element, and is protected with that.
import type { Envelope } from '../../../soap/envelope.ts'
import type { XmlLimits } from '../../../xml/index.ts'
import type { Assertion } from '../../algebra/index.ts'
import type { PlanBuilder } from '../../builder.ts'
import type { SecurityEvidence, SignatureEvidence } from '../evidence.ts'
import { SP_NAMESPACES } from '../names.ts'
import { isMessageBinding, type SecuritySpec, type Selector } from '../spec.ts'
import type { Extent } from './names.ts'
import { checkPart, describePart } from './signature.ts'

/** Unless the policy says otherwise, a signature covers the MIME headers too. */
export function attachmentsSelector(assertion: Assertion, builder: PlanBuilder, signed: boolean): Selector {
  const stated = new Set<Extent>()
  const transforms = {
    ContentSignatureTransform: () => stated.add('content'),
    AttachmentCompleteSignatureTransform: () => stated.add('complete'),
  }
  builder.nested(assertion, SP_NAMESPACES, transforms)
  const extent = stated.has('content') && !stated.has('complete') ? 'content' : 'complete'
  const detail = extent === 'content' ? "'s content" : ' with its MIME headers'
  return {
    description: `every attachment${signed ? detail : ''}`,
    place: assertion.place,
    attachments: extent,
    select: () => [],
  }
}

/** The most that any of the selectors asks of attachments. */
export const demandedExtent = (selectors: readonly Selector[]): Extent | undefined =>
  (['complete', 'content'] as const).find((extent) =>
    selectors.some(({ attachments }) => attachments === extent),
  )

/** For a message that is stored first and signed later. Throws if an attachment could then not be signed. */
export function checkSignable(
  { binding, signed, encrypted, supporting }: SecuritySpec,
  { attachments, tally }: Envelope,
  limits: XmlLimits,
): void {
  const inMessage = isMessageBinding(binding)
  if (inMessage && binding.encryptBeforeSigning && demandedExtent(encrypted)) return
  const endorsed = supporting.flatMap(({ endorsing, signs }) => (endorsing ? signs : []))
  if (!demandedExtent(inMessage ? [...signed, ...endorsed] : endorsed)) return
  for (const part of attachments) checkPart(part, { ...limits, tally })
}

export function unsignedAttachment(
  selectors: readonly Selector[],
  signature: SignatureEvidence | undefined,
  { attachments }: Envelope,
): string | undefined {
  const demanded = demandedExtent(selectors)
  for (const part of demanded ? attachments : []) {
    const extent = signature?.attachments.get(part)
    if (!extent) return `${describePart(part)} is not signed`
    if (extent === 'content' && demanded === 'complete')
      return `the MIME headers of ${describePart(part)} are not signed: sp13:ContentSignatureTransform inside sp:Attachments allows that`
  }
  return undefined
}

export function clearAttachment(
  selectors: readonly Selector[],
  { decryptions }: SecurityEvidence,
  { attachments }: Envelope,
): string | undefined {
  const clear =
    demandedExtent(selectors) &&
    attachments.find((part) => !decryptions.some(({ attachment }) => attachment === part))
  return clear && `${describePart(clear)} is not encrypted`
}
