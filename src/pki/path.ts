// Finds the paths from a certificate to a trusted one, and judges all that does not depend on the time.
import type { Certificate } from './certificate.ts'

/** From the certificate in question up to a trusted certificate; one long if it is trusted as itself. */
export type Path = readonly Certificate[]

export interface PathSearch {
  readonly paths: readonly Path[]
  /** What to tell the operator if there are none. */
  readonly reason: string
}

export interface Anchors {
  has(certificate: Certificate): boolean
  /** The trusted certificates that bear the name of this one's issuer. */
  namedBy(certificate: Certificate): readonly Certificate[]
}

const MAX_LENGTH = 10
/** How many times one search may extend a path by a certificate that the caller supplied. */
const MAX_STEPS = 64
const MIN_RSA_BITS = 1024

/**
 * Finds every sound path, since a CA that was renewed or cross-signed gives several, with different dates.
 *
 * The search goes up by names alone. Signatures are then verified downwards, so that no key is put to work
 * before a trusted one has vouched for it.
 */
export function findPaths(end: Certificate, anchors: Anchors, supplied: readonly Certificate[]): PathSearch {
  const paths: Path[] = []
  let flaw: string | undefined
  let deadEnd: string | undefined
  let steps = 0

  const judge = (path: Path): void => {
    const found = findFlaw(path)
    if (found) flaw ??= found
    else paths.push(path)
  }

  const extend = (path: Path, top: Certificate): void => {
    for (const anchor of anchors.namedBy(top)) judge([...path, anchor])
    const issuers = supplied.filter(
      (one) =>
        one.subjectName.equals(top.issuerName) &&
        !anchors.has(one) &&
        path.every((below) => below.fingerprint !== one.fingerprint),
    )
    if (issuers.length === 0) deadEnd ??= describeDeadEnd(end, top)
    for (const issuer of issuers) {
      if (path.length + 2 > MAX_LENGTH || ++steps > MAX_STEPS) return
      extend([...path, issuer], issuer)
    }
  }

  if (anchors.has(end)) judge([end])
  else extend([end], end)
  const tooLong = `the chain of the certificate ${end.subject} is too long to follow`
  return { paths, reason: flaw ?? deadEnd ?? tooLong }
}

function describeDeadEnd(end: Certificate, top: Certificate): string {
  if (top !== end)
    return `the chain of the certificate ${end.subject} leads to ${top.issuer}, which is not trusted`
  if (end.isSelfIssued) return `the certificate ${end.subject} is self-signed, and is not among those trusted`
  return `the certificate ${end.subject} was issued by ${end.issuer}, which is not trusted`
}

/** RFC 5280, 6.1. The trusted certificate's own constraints bind too; its own signature does not matter. */
function findFlaw(path: Path): string | undefined {
  for (let at = path.length - 1; at >= 0; at--) {
    const certificate = path[at] as Certificate
    const issuer = path[at + 1]
    const flaw =
      issuer && (signatureFlaw(certificate, issuer) ?? authorityFlaw(issuer, path.slice(0, at + 1)))
    if (flaw) return flaw
    if (certificate.unknownCritical) {
      return `the certificate ${certificate.subject} has the critical extension ${certificate.unknownCritical}, which is not supported`
    }
  }
  return undefined
}

function signatureFlaw({ subject, signature }: Certificate, issuer: Certificate): string | undefined {
  if (signature.refusedAlgorithm) {
    return `the certificate ${subject} is signed with ${signature.refusedAlgorithm}, which is not accepted`
  }
  if ((issuer.rsaBits ?? MIN_RSA_BITS) < MIN_RSA_BITS) {
    return `the certificate ${subject} was issued by ${issuer.subject}, whose key of ${issuer.rsaBits} bits is too short`
  }
  if (signature.isBy(issuer.publicKey)) return undefined
  return `the certificate ${subject} names ${issuer.subject} as its issuer, but was not signed by the key known under that name`
}

/** Whether `issuer` may vouch for the certificates below it, of which the last is the one that it signed. */
function authorityFlaw(issuer: Certificate, below: Path): string | undefined {
  const issued = `the certificate ${below.at(-1)?.subject} was issued by ${issuer.subject}`
  if (!issuer.isCa) return `${issued}, which is not a CA`
  if (!issuer.hasUsage('keyCertSign')) return `${issued}, whose key usage lacks keyCertSign`
  // A CA's certificate for its own next key counts for neither length nor names.
  const counted = below.filter((one, at) => at === 0 || !one.isSelfIssued)
  if (counted.length - 1 > issuer.pathLength) {
    return `${issued}, whose path length of ${issuer.pathLength} allows no chain this long`
  }
  for (const { subject, subjectName, altNames, isCa } of counted) {
    const name = issuer.nameConstraints?.violation(subjectName, altNames, isCa)
    if (name)
      return `the certificate ${subject} has ${name}, which the name constraints of ${issuer.subject} forbid`
  }
  return undefined
}
