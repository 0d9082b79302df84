import { html } from '../../../html/index.ts'
import type { View } from '../../kit/web/index.ts'
import type { Choices } from '../configuration.ts'
import { ROLES, type Role } from '../vocabulary.ts'
import type { Option } from './client.ts'
import { kindOf, roleLabel, step, warning } from './frame.ts'

/** The roles for which the form names one of the options. */
export function choicesIn(fields: URLSearchParams, options: readonly Option[]): Partial<Choices> {
  return Object.fromEntries(
    options.filter(({ role, url }) => fields.get(role) === url).map(({ role, url }) => [role, url]),
  )
}

export const isComplete = (choices: Partial<Choices>): choices is Choices =>
  ROLES.every((role) => choices[role])

export function configurationPage(
  options: readonly Option[],
  defaults: Partial<Choices> = {},
  problem?: string,
): View {
  const choice = (role: Role) => {
    const offered = options.filter((option) => option.role === role)
    const chosen = offered.find(({ url }) => url === defaults[role]) ?? offered[0]
    const radios = offered.map(
      (
        option,
      ) => html`<label><input type="radio" name="${role}" value="${option.url}"${option === chosen && html` checked`}>
<span>${option.vendor} <small>${option.traits.join(' · ')}</small> <small>${option.url}</small></span></label>`,
    )
    return html`<div class="role ${kindOf(role)}" role="radiogroup" aria-labelledby="${role}"><h2 id="${role}">${roleLabel(role)}</h2>
<div>${radios.length > 0 ? radios : html`<p class="problem">The registry lists nobody.</p>`}</div></div>`
  }
  return step(
    'Configuration',
    html`${warning(problem)}<p class="soft">Choose who plays each role. These are the implementations in the registry.</p>
<form method="post" action="configuration"><div class="card roles">${ROLES.map(choice)}</div>
<p class="actions"><button>Go to the cart</button> <a href="configuration?refresh">Ask the registry again</a></p></form>`,
    problem ? 400 : 200,
  )
}
