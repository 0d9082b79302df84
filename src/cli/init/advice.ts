// What the operator must still get and do, by what the ports' policies need.
import { isAbsolute } from 'node:path'
import { KEY_FILES, peerFile } from './config-text.ts'
import { anyNeeds, type Draft, type Need, targetOf } from './draft.ts'

/** `kept` are the files that were there before. */
export function stillNeeded(drafts: readonly Draft[], kept: ReadonlySet<string>): string[] {
  const service = (need: Need) => anyNeeds(drafts, 'service', need)
  const client = (need: Need) => anyNeeds(drafts, 'client', need)
  const ours = `${KEY_FILES.gateway}.crt`
  const items = [
    ...(drafts[0]?.aliases ?? []).map(
      ({ uri, policy }) =>
        !isAbsolute(policy) &&
        `The policy ${uri}: the bundled ${policy} stands in for it, by its name alone. If they differ, name a saved copy in "policyAliases".`,
    ),
    ...drafts.filter(({ kind }) => kind !== 'trial').flatMap((draft) => aboutPort(draft, kept)),
    client('key') && `Your own key: give the partner ${ours}, or put a key that it trusts under "keys".`,
    client('user') && 'The user that the partner gave you: set PARTNER_USERNAME and PARTNER_PASSWORD.',
    client('vouch') &&
      'The issuer name that the partner knows you by, in "vouchAs", and the user to vouch for: set PARTNER_USERNAME.',
    client('tokenService') &&
      'The token service that the partner trusts: put its address, policy and credentials in the port "token-service".',
    service('key') && `Your own key: give callers ${ours}, or put a key that they trust under "keys".`,
    service('tls') &&
      'A TLS certificate for your host name, as the key of listen.public. Behind a proxy that does TLS, set assumeTls instead.',
    service('trust') &&
      `Your callers' certificates or their CA, in "trust" in place of ${KEY_FILES.caller}.crt.`,
    service('user') && 'Your callers\' names and passwords, under "users" in place of "developer".',
    service('issuer') &&
      'The name and certificate of each token issuer that you trust, in "issuers", and your "audience".',
    service('transactions') &&
      'The backend\'s URL for prepare, commit and rollback, in "transactions", and the coordinators\' in "callbacks".',
    (client('legacy') || service('legacy')) &&
      'A newer algorithm suite, if you can agree on one. The policy names RSA 1.5 or 3DES, so allowLegacy is on.',
  ]
  return [...new Set(items.filter((item) => item !== false))]
}

function aboutPort(draft: Draft, kept: ReadonlySet<string>): (string | false)[] {
  const { name, kind, guessed, needs, peer, target } = draft
  const setting = kind === 'client' ? 'partner' : 'backend'
  const hasPeer = kind === 'client' && needs.has('peer') && !kept.has(peerFile(draft))
  return [
    guessed && `The ${setting}'s URL, in "${setting}" of the port "${name}", which has a stand-in.`,
    targetOf(draft) !== target.href &&
      `A look at the partner's URL of the port "${name}": its policy needs TLS, so http became https.`,
    hasPeer &&
      peer === undefined &&
      `The partner's certificate: save it as ${peerFile(draft)}. Until then a stand-in is there, and calls fail.`,
    hasPeer &&
      typeof peer === 'object' &&
      `The partner's word that the certificate in its WSDL is its own: "${peer.subject}", SHA-256 ${peer.fingerprint}.`,
  ]
}
