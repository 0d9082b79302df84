import { html } from '../../../html/index.ts'
import type { Certificate } from '../../../pki/index.ts'
import { type CertificateUse, certificatesIn, EXPIRES_SOON_MS } from '../state/certificates.ts'
import { pageOfArray } from '../state/paging.ts'
import type { View, Visit } from '../view.ts'
import { badge, below, type Column, empty, facts, listing, moment, portLink, text } from '../widgets.ts'

function standing({ notBefore, notAfter }: Certificate, now: number) {
  if (notAfter < now) return badge('expired', 'bad')
  if (notBefore > now) return badge('not yet valid', 'warn')
  return notAfter <= now + EXPIRES_SOON_MS ? badge('expires soon', 'warn') : badge('valid', 'good')
}

export function certificates({ config, query, now }: Visit): View {
  const user = (name: string) => (config.ports.some((port) => port.name === name) ? portLink(name) : name)
  const about = ({ subject, issuer, rsaBits, isCa, fingerprint }: Certificate) => [
    text(subject),
    below(issuer === subject ? 'self-signed' : html`issued by ${text(issuer)}`),
    below(
      html`${rsaBits ? `RSA ${rsaBits}` : 'not RSA'}${isCa && ' · CA'} · <code title="SHA-256 ${fingerprint}">${fingerprint.slice(0, 16)}…</code>`,
    ),
  ]
  const uses = ({ roles }: CertificateUse) =>
    facts(
      Object.fromEntries(
        [...roles].map(([role, names]) => [role, [...names].map((name, at) => [at > 0 && ', ', user(name)])]),
      ),
    )
  const columns: Column<CertificateUse>[] = [
    ['Status', ({ certificate }) => standing(certificate, now), 'tight'],
    ['Subject', ({ certificate }) => about(certificate), 'wide'],
    ['Expires', ({ certificate }) => moment(certificate.notAfter, now), 'tight'],
    ['Use', uses, 'wide'],
  ]
  return {
    title: 'Certificates',
    lead: 'The certificates that the ports and listeners use. The first to expire is at the top.',
    body: listing(
      'certificates',
      query,
      pageOfArray(certificatesIn(config), query.get('after') ?? ''),
      columns,
      empty(
        'No certificates',
        html`They appear when a port has a <code>key</code>, <code>trust</code> or <code>peer</code>.`,
      ),
    ),
  }
}
