// WS-SecureConversation and the version of WS-Trust that each of its versions runs over.
import { SC_13, SC_2005 } from '../security/names.ts'
import { TRUST_13, TRUST_2005 } from '../ws-trust.ts'

export interface ConversationVersion {
  readonly name: '1.3' | '2005/02'
  readonly ns: string
  readonly trust: string
}

export const CONVERSATION_13: ConversationVersion = {
  name: '1.3',
  ns: SC_13,
  trust: TRUST_13,
}

export const CONVERSATION_2005: ConversationVersion = {
  name: '2005/02',
  ns: SC_2005,
  trust: TRUST_2005,
}

export const CONVERSATION_VERSIONS = [CONVERSATION_13, CONVERSATION_2005] as const

export const STEPS = ['Issue', 'Renew', 'Cancel'] as const

export type Step = (typeof STEPS)[number]

export function actionOf({ trust }: ConversationVersion, step: Step, message: 'RST' | 'RSTR'): string {
  return `${trust}/${message}/SCT${step === 'Issue' ? '' : `/${step}`}`
}
