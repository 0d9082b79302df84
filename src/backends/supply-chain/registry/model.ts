// UDDI version 2's data, as far as this registry has it. An empty key asks for a new one.

export const GENERAL_KEYWORDS = 'UUID:A035A07C-F362-44DD-8F95-E2B134BF43B4'
export const RELATIONSHIPS = 'UUID:807A2C6A-EE22-470D-ADC7-E0424A337C03'

export interface Reference {
  readonly tModelKey: string
  readonly keyName: string
  readonly keyValue: string
}

export const sameReference = (a: Reference, b: Reference) =>
  a.tModelKey === b.tModelKey && a.keyValue === b.keyValue

export interface Binding {
  readonly key: string
  readonly url: string
  readonly instances: readonly { readonly tModelKey: string; readonly parameters: string }[]
}

interface Entity {
  readonly key: string
  readonly name: string
  readonly description?: string | undefined
}

export interface BusinessService extends Entity {
  readonly businessKey: string
  readonly bindings: readonly Binding[]
  readonly categories: readonly Reference[]
}

export interface TModel extends Entity {
  /** The publisher. The registry sets it, whatever a request says. */
  readonly owner?: string | undefined
}

export interface Business extends Entity {
  /** As for a tModel. */
  readonly owner?: string | undefined
  readonly services: readonly BusinessService[]
}

export interface Assertion {
  readonly from: string
  readonly to: string
  readonly reference: Reference
}
