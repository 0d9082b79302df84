// The key files that a new config names.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { type Authority, createAuthority } from '../../pki/index.ts'
import { KEY_FILES, pairsOf, peerFile } from './config-text.ts'
import { anyNeeds, type Draft } from './draft.ts'

/** Each is self-signed and no CA, so whoever trusts one trusts nothing more. */
export class DevelopmentKeys {
  private readonly made = new Map<string, Authority>()

  /** Returns the files that it wrote. One that is there is kept, since a partner may already trust it. */
  writeTo(folder: string, drafts: readonly Draft[]): string[] {
    const written: string[] = []
    const isThere = (file: string) => existsSync(join(folder, file))
    const write = (file: string, content: () => string, mode = 0o644) => {
      if (isThere(file)) return
      mkdirSync(join(folder, 'keys'), { recursive: true })
      writeFileSync(join(folder, file), content(), { mode, flag: 'wx' })
      written.push(file)
    }
    for (const name of pairsOf(drafts)) {
      const [cert, key] = [`${KEY_FILES[name]}.crt`, `${KEY_FILES[name]}.key`]
      write('keys/.gitignore', () => '*.key\n*.p12\n*.pfx\n')
      if (isThere(cert) || isThere(key)) continue
      write(key, () => this.named(name).keyPem, 0o600)
      write(cert, () => this.named(name).certPem)
    }
    // Nobody has a stand-in's private key, so nothing is accepted from it or can be read by it.
    const standIn = () => this.named('stand-in').certPem
    if (anyNeeds(drafts, 'service', 'issuer')) write(KEY_FILES.issuer, standIn)
    for (const draft of drafts) {
      const { kind, needs, peer } = draft
      if (kind === 'client' && needs.has('peer') && typeof peer !== 'string')
        write(peerFile(draft), () => peer?.pem ?? standIn())
    }
    return written
  }

  private named(name: string): Authority {
    const hosts = name === 'gateway' ? ['localhost', '127.0.0.1'] : []
    const pair =
      this.made.get(name) ?? createAuthority(`CN=${name},O=soapgate development`, { ca: false, hosts })
    this.made.set(name, pair)
    return pair
  }
}
