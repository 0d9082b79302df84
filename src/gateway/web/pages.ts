// The pages that the gateway itself shows during sign-in and sign-out.
import { type Html, html, type PageOptions, page } from '../../html/index.ts'
import { entryOf, type Refusal } from '../../policies/refusal.ts'
import type { WebReply } from './messages.ts'

function card(title: string, content: Html, status = 200, more: Partial<PageOptions> = {}): WebReply {
  const body = html`<main class="narrow"><div class="card"><h1>${title}</h1>${content}</div></main>`
  return { status, ...page({ title, body, ...more }) }
}

export interface Choice {
  readonly title: string
  readonly url: string
}

const links = (choices: readonly Choice[]) =>
  html`<ul class="choices">${choices.map(({ title, url }) => html`<li><a href="${url}">${title}</a></li>`)}</ul>`

export const choicePage = (choices: readonly Choice[]) =>
  card(
    'Where do you work?',
    html`<p class="soft">You will sign in at your own organisation.</p>${links(choices)}`,
  )

export interface SignInForm {
  readonly title: string
  readonly check: string
  readonly others: readonly Choice[]
  /** The name that was tried, after a failure. */
  readonly tried?: string | undefined
}

export function signInPage({ title, check, others, tried }: SignInForm): WebReply {
  const failed = tried !== undefined
  const content = html`${failed && html`<p class="problem" role="alert">The name or the password is wrong. After five tries, wait five minutes.</p>`}
<form method="post"><input type="hidden" name="check" value="${check}">
<label for="username">Name</label>
<input id="username" name="username" value="${tried}" autocomplete="username" autocapitalize="none" required${!tried && html` autofocus`}>
<label for="password">Password</label>
<input id="password" name="password" type="password" autocomplete="current-password" required${!!tried && html` autofocus`}>
<button>Sign in</button></form>
${others.length > 0 && html`<p class="soft">Or sign in at your own organisation:</p>${links(others)}`}`
  return card(`Sign in to ${title}`, content, failed ? 403 : 200)
}

/** Carries a token to a relying party. */
export function postingPage(url: string, fields: Readonly<Record<string, string | undefined>>): WebReply {
  const inputs = Object.entries(fields).map(
    ([name, value]) => value !== undefined && html`<input type="hidden" name="${name}" value="${value}">`,
  )
  const content = html`<form method="post" action="${url}">${inputs}<button>Continue</button></form>`
  return card('You are signed in', content, 200, { script: 'document.forms[0].submit()' })
}

export const confirmSignOutPage = () =>
  card('Sign out?', html`<form method="post"><button>Sign out</button></form>`)

/** Each of `cleanups` is fetched as an image, which is how WS-Federation tells a party of a sign-out. */
export function signedOutPage(cleanups: readonly string[] = [], next: readonly Choice[] = []): WebReply {
  const sites = cleanups.map(
    (url) =>
      html`<li><img src="${url}" alt="" width="14" height="14"> <code>${url.replace(/^https?:\/\/|(\/\.wsfed)?\?.*$/g, '')}</code></li>`,
  )
  const content = html`${sites.length > 0 && html`<p class="soft">These sites are being told:</p><ul class="told">${sites}</ul>`}
<p class="soft">On a shared computer, close the browser too.</p>${next.length > 0 && links(next)}`
  return card('You are signed out', content, 200, {
    images: [...new Set(cleanups.map((url) => new URL(url).origin))],
  })
}

const TICK =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 14 14"><path d="M2 8l3 3 7-8" fill="none" stroke="#2e9d5b" stroke-width="2"/></svg>'

export const tickImage = (): WebReply => ({
  status: 200,
  headers: { 'content-type': 'image/svg+xml', 'cache-control': 'no-store' },
  body: Buffer.from(TICK),
})

const TROUBLES: Readonly<Record<string, readonly [number, string]>> = {
  FORBIDDEN: [403, 'You may not use this site'],
  SIGN_IN_NEEDED: [401, 'You are not signed in'],
  UNREACHABLE: [502, 'The site cannot be reached'],
  BAD_REPLY: [502, 'The site cannot be reached'],
  TIMEOUT: [504, 'The site did not answer in time'],
}

/** Like a fault, it gives the id of the audit record, and the reason only where that tells nothing new. */
export function refusalPage(
  refusal: Refusal,
  masked: boolean,
  id: string,
  next: readonly Choice[],
): WebReply {
  const { code, text, open, status } = entryOf(masked ? 'SIGNATURE' : refusal.code)
  const usual =
    code === 'Receiver'
      ? ([status ?? 500, text] as const)
      : ([status ?? (open ? 400 : 403), open ? text : 'The sign-in was refused'] as const)
  const [httpStatus, title] = (!masked && TROUBLES[refusal.code]) || usual
  const content = html`${open && html`<p>Why: ${refusal.message.slice(0, 600)}.</p>`}
<p class="soft">If you ask for help, give this reference:<br><code>${id}</code></p>${next.length > 0 && links(next)}`
  return card(title, content, httpStatus)
}
