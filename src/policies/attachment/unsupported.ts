// Policy that is stated where the gateway would not apply it. It is refused, so that it is never just lost.
import { type Source, WSDL, type WsdlDocument } from '../../soap/wsdl/index.ts'
import { type Element, SourceError } from '../../xml/index.ts'
import { isPolicyElement, isPolicyNamespace } from '../algebra/index.ts'
import { isExpression, policyUris } from './markers.ts'

const FIX =
  'attach the policy to a service, port, binding, port type, operation or message, or name it in the config'

export function refuseInDocument({ root, file }: WsdlDocument): void {
  root.walk((element) => {
    if (!isPolicyElement(element, 'PolicyAttachment')) return
    const problem = 'external attachment by wsp:PolicyAttachment is not supported'
    throw new SourceError({ file, line: element.line }, problem, FIX)
  })
  const reference = root.elements().find((child) => isPolicyElement(child, 'PolicyReference'))
  if (reference || policyUris(root).length > 0) throw misplaced(reference ?? root, root, file)
}

/** Checks what belongs to a policy subject without being one: a message's parts, and extension elements. */
export function refuseInside({ element: subject, file }: Source): void {
  const stray = subject.attributes().find(({ ns, local }) => isPolicyNamespace(ns) && local !== 'PolicyURIs')
  if (stray) {
    const problem = `${stray.prefix}:${stray.local} does not attach a policy`
    throw new SourceError({ file, line: subject.line }, problem, `write ${stray.prefix}:PolicyURIs`)
  }
  for (const child of subject.elements()) {
    if (isExpression(child) || isPolicyElement(child, 'UsingPolicy')) continue
    if (child.ns === WSDL && child.local !== 'part') continue
    if (isPolicyNamespace(child.ns) || child.local === 'Policy' || child.local === 'PolicyReference') {
      throw new SourceError(
        { file, line: child.line },
        `<${child.name}> in the namespace "${child.ns}" does not attach a policy`,
        'use Policy or PolicyReference, in the namespace of WS-Policy 1.2 or 1.5',
      )
    }
    child.walk((element) => {
      if (isExpression(element)) throw misplaced(element, element.parent ?? child, file)
      if (policyUris(element).length > 0) throw misplaced(element, element, file)
    })
  }
}

function misplaced({ line }: Element, holder: Element, file: string): SourceError {
  return new SourceError({ file, line }, `a policy cannot be attached to <${holder.name}>`, FIX)
}
