export interface PemBlock {
  readonly label: string
  /** What lies between the two marker lines, headers included. */
  readonly body: string
}

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/

/** Node's decoder skips what it does not know; this one allows only whitespace. */
export function decodeBase64(text: string): Buffer | undefined {
  const packed = text.replace(/[ \t\r\n]+/g, '')
  return BASE64.test(packed) ? Buffer.from(packed, 'base64') : undefined
}

/** Finds the blocks in a text, whatever stands around them. Throws if one has no end. */
export function readPem(text: string): PemBlock[] {
  return [...text.matchAll(/-----BEGIN ([A-Z0-9 #]+)-----/g)].map((begin) => {
    const label = begin[1] as string
    const start = begin.index + begin[0].length
    const end = text.indexOf('-----', start)
    if (!text.startsWith(`-----END ${label}-----`, end)) throw new Error(`its ${label} block has no END line`)
    return { label, body: text.slice(start, end) }
  })
}

export function toPem(label: string, bytes: Buffer): string {
  const lines = bytes.toString('base64').replace(/.{1,64}/g, '$&\n')
  return `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n`
}
