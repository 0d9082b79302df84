import {
  type Certificate,
  type Crl,
  type KeyPair,
  type KeySource,
  loadCertificates,
  loadCrls,
  loadKeyPair,
  PkiError,
} from '../../pki/index.ts'
import { type Place, SourceError } from '../../xml/index.ts'
import type { ConfigDocument } from './document.ts'
import type { ConfigFile } from './schema.ts'

/** The keys, certificates and revocation lists that a config names. A bad one is blamed on its line. */
export class KeyFiles {
  private readonly document: ConfigDocument
  private readonly pairs = new Map<string, KeyPair>()

  constructor(document: ConfigDocument, keys: ConfigFile['keys'] = {}) {
    this.document = document
    for (const [name, { cert, key, pkcs12, password }] of Object.entries(keys)) {
      const source: KeySource = pkcs12
        ? { pkcs12: document.resolve(pkcs12), password }
        : { cert: document.resolve(cert as string), key: document.resolve(key as string), password }
      this.pairs.set(
        name,
        blaming(document.placeOf(['keys', name]), () => loadKeyPair(source)),
      )
    }
  }

  pair(name: string, place: Place): KeyPair {
    const pair = this.pairs.get(name)
    if (pair) return pair
    const known = [...this.pairs.keys()].join(', ')
    throw new SourceError(
      place,
      `there is no key "${name}" under keys`,
      known ? `add it there, or use one of: ${known}` : 'add it there',
    )
  }

  certificates(file: string, place: Place): Certificate[] {
    return blaming(place, () => loadCertificates(this.document.resolve(file)))
  }

  /** A file may hold a chain, which is no reason to trust the issuers in it. */
  endEntities(file: string, place: Place): Certificate[] {
    const all = this.certificates(file, place)
    const ends = all.filter((one) => !one.isCa)
    return ends.length > 0 ? ends : all.slice(0, 1)
  }

  crls(file: string, place: Place): Crl[] {
    return blaming(place, () => loadCrls(this.document.resolve(file)))
  }
}

function blaming<T>(place: Place, load: () => T): T {
  try {
    return load()
  } catch (error) {
    throw error instanceof PkiError ? new SourceError(place, error.problem, error.fix) : error
  }
}
