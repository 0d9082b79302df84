// Finds what a port's policy needs by asking the config loader, so that `init` and `check` cannot disagree: it loads
// the port with everything, then takes away each thing that makes no difference.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { loadConfig } from '../../gateway/config/load.ts'
import type { Port } from '../../gateway/ports/port.ts'
import type { Alternative } from '../../policies/algebra/index.ts'
import { policyHashOf } from '../../policies/effective.ts'
import { conversationOf } from '../../policies/security/spec.ts'
import { SourceError } from '../../xml/index.ts'
import { configText } from './config-text.ts'
import { type Draft, type Need, needing } from './draft.ts'
import { Folder } from './folder.ts'
import type { DevelopmentKeys } from './keys.ts'

const USUAL: Readonly<Record<Draft['kind'], readonly Need[]>> = {
  service: ['issuer', 'user', 'trust', 'key'],
  client: ['tokenService', 'user', 'peer', 'key'],
  trial: ['user', 'peer', 'key'],
}

/** Added only if the port cannot load without them. */
const LAST_RESORTS: Readonly<Record<Draft['kind'], readonly Need[]>> = {
  service: ['tls', 'transactions', 'legacy', 'jwks'],
  client: ['tls', 'legacy'],
  trial: [],
}

const subsetsOf = (needs: readonly Need[]) =>
  Array.from({ length: 2 ** needs.length }, (_, bits) => needs.filter((_need, at) => bits & (1 << at)))

export class Fitting {
  private readonly folder = mkdtempSync(join(tmpdir(), 'soapgate-init-'))
  private readonly keys: DevelopmentKeys

  constructor(keys: DevelopmentKeys) {
    this.keys = keys
  }

  /** The draft with its needs, or why no config can enforce its policy. `beside` are ports that it relies on. */
  fit(draft: Draft, beside: readonly Draft[] = []): Draft | SourceError {
    const given = [...draft.needs]
    const attempt = (needs: readonly Need[]) => this.load(needing(draft, [...given, ...needs]), beside)
    const failures: SourceError[] = []
    for (const extra of subsetsOf(LAST_RESORTS[draft.kind])) {
      let needs = [...USUAL[draft.kind], ...extra]
      const whole = attempt(needs)
      if (whole instanceof SourceError) {
        if (!extra.includes('transactions')) failures.push(whole)
        continue
      }
      const wanted = enforcedBy(whole)
      const adopt = (other: Need[]) => {
        const port = attempt(other)
        if (!(port instanceof SourceError) && enforcedBy(port) === wanted) needs = other
      }
      if (draft.kind === 'client' && takesOwnAssertions(whole))
        adopt(needs.map((one) => (one === 'tokenService' ? 'vouch' : one)))
      for (const need of ['vouch', ...USUAL[draft.kind]])
        if (needs.includes(need as Need)) adopt(needs.filter((one) => one !== need))
      return needing(draft, [...given, ...needs])
    }
    return this.withoutScratch(failures.at(-1) as SourceError, draft)
  }

  close(): void {
    rmSync(this.folder, { recursive: true, force: true })
  }

  private get file(): string {
    return join(this.folder, 'gateway.yaml')
  }

  private load(draft: Draft, beside: readonly Draft[]): Port | SourceError {
    const drafts = [...beside, draft]
    this.keys.writeTo(new Folder(this.folder), drafts)
    writeFileSync(
      this.file,
      configText({ drafts, password: 'trial', tentative: true, locate: (file) => file }),
    )
    try {
      return loadConfig(this.file, {}).ports.find(({ name }) => name === draft.name) as Port
    } catch (error) {
      if (error instanceof SourceError) return error
      throw error
    }
  }

  /** The operator never sees the config that was tried, so an error must not point into it. */
  private withoutScratch({ place, problem, fix }: SourceError, { endpoint }: Draft): SourceError {
    const elsewhere = place.file === this.file ? (endpoint?.place ?? { file: 'soapgate init' }) : place
    const text = problem.replaceAll(this.file, '\0').replace(/, \0:\d+|\0:\d+: /g, '')
    const saveIt = 'save the policy beside the WSDL, under the last segment of its URL'
    return new SourceError(elsewhere, text, fix.includes('policyAliases') ? saveIt : fix)
  }
}

/** A service port takes every alternative that it can, and a client port sends under the first. */
function enforcedBy({ kind, operations }: Port): string {
  return operations
    .map(({ policy }) => (kind === 'client' ? policyHashOf(policy.variants[0].request) : policy.hash))
    .join()
}

/** An `sp:IssuedToken` is meant to come from a token service, even where the port could make one that fits. */
function takesOwnAssertions({ operations }: Port): boolean {
  const plans = operations.map(({ policy }) => policy.variants[0].request)
  return [...plans, ...plans.flatMap(({ security }) => conversationOf(security)?.bootstrap ?? [])].some(
    ({ alternative }) => hasSamlToken(alternative),
  )
}

const hasSamlToken = (alternative: Alternative): boolean =>
  alternative.some(({ local, nested }) => local === 'SamlToken' || (nested && hasSamlToken(nested)))
