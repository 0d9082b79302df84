// The demo's keys: a development CA, and a certificate for each party. They are made on the first run.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { TRADERS } from '../../backends/supply-chain/parties.ts'
import { createAuthority, loadCertificates, loadKeyPair, PkiError, TrustStore } from '../../pki/index.ts'

type Subjects = Readonly<Record<string, string>>

export const SUPPLY_CHAIN_SUBJECTS: Subjects = Object.fromEntries(
  TRADERS.map(({ id, vendor }) => [`scm-${id}`, `CN=${id},O=${vendor}`]),
)

const SUBJECTS: Subjects = {
  manufacturer: 'CN=gateway,O=manufacturer.example',
  'ordering-site': 'CN=ordering-site,O=manufacturer.example',
  dealer: 'CN=ordering-system,O=dealer.example',
  rival: 'CN=sign-in,O=rival-dealer.example',
  supplier: 'CN=ordering-system,O=supplier.com',
  warehouse: 'CN=warehouse,O=supplier.com',
  'plant-1': 'CN=plant-1,O=supplier.com',
  'plant-2': 'CN=plant-2,O=supplier.com',
  accounting: 'CN=accounting,O=manufacturer.example',
  profile: 'CN=profile,O=manufacturer.example',
  customer: 'CN=purchasing,O=customer.example',
  ...SUPPLY_CHAIN_SUBJECTS,
}

const DAY_MS = 86_400_000

function areUsable(directory: string, subjects: Subjects): boolean {
  if (!existsSync(join(directory, 'ca.crt'))) return false
  try {
    const trust = new TrustStore(loadCertificates(join(directory, 'ca.crt')))
    return Object.keys(subjects).every((name) => {
      const { certificate } = loadKeyPair({
        cert: join(directory, `${name}.crt`),
        key: join(directory, `${name}.key`),
      })
      return !trust.check(certificate, { use: 'sign', now: Date.now() + DAY_MS })
    })
  } catch (error) {
    if (error instanceof PkiError) return false
    throw error
  }
}

/** True if they had to be made. The CA's own key is not kept, so it can never issue anything else. */
export function ensureDemoKeys(directory: string, subjects = SUBJECTS): boolean {
  if (areUsable(directory, subjects)) return false
  mkdirSync(directory, { recursive: true })
  const authority = createAuthority('CN=soapgate demo CA')
  for (const [name, subject] of Object.entries(subjects)) {
    const { certPem, keyPem } = authority.issue(subject)
    writeFileSync(join(directory, `${name}.crt`), certPem)
    writeFileSync(join(directory, `${name}.key`), keyPem, { mode: 0o600 })
  }
  writeFileSync(join(directory, 'ca.crt'), authority.certPem)
  return true
}
