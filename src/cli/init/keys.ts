// The key files that a new config names.
import { join } from 'node:path'
import { type Authority, createAuthority } from '../../pki/index.ts'
import { SourceError } from '../../xml/index.ts'
import { KEY_FILES, pairsOf, peerFile } from './config-text.ts'
import { anyNeeds, type Draft } from './draft.ts'
import type { Folder } from './folder.ts'

/** Each is self-signed and no CA, so whoever trusts one trusts nothing more. */
export class DevelopmentKeys {
  private readonly made = new Map<string, Authority>()

  /** A file that is there is kept, since a partner may already trust it. */
  writeTo(folder: Folder, drafts: readonly Draft[]): void {
    for (const name of pairsOf(drafts)) {
      const [cert, key] = [`${KEY_FILES[name]}.crt`, `${KEY_FILES[name]}.key`]
      if (folder.has(cert) !== folder.has(key)) {
        const [there, missing] = folder.has(cert) ? [cert, key] : [key, cert]
        const fix = 'add that file, or move this one away to get a new pair'
        throw new SourceError({ file: join(folder.path, there) }, `it is there without ${missing}`, fix)
      }
      folder.write('keys/.gitignore', () => '*.key\n*.p12\n*.pfx\n')
      folder.write(key, () => this.named(name).keyPem, 0o600)
      folder.write(cert, () => this.named(name).certPem)
    }
    // Nobody has a stand-in's private key, so nothing is accepted from it or can be read by it.
    const standIn = () => this.named('stand-in').certPem
    if (anyNeeds(drafts, 'service', 'issuer')) folder.write(KEY_FILES.issuer, standIn)
    for (const draft of drafts) {
      const { kind, needs, peer } = draft
      if (kind === 'client' && needs.has('peer') && typeof peer !== 'string')
        folder.write(peerFile(draft), () => peer?.pem ?? standIn())
    }
  }

  private named(name: string): Authority {
    const hosts = name === 'gateway' ? ['localhost', '127.0.0.1'] : []
    const pair =
      this.made.get(name) ?? createAuthority(`CN=${name},O=soapgate development`, { ca: false, hosts })
    this.made.set(name, pair)
    return pair
  }
}
