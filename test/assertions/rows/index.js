import { BINDINGS } from './bindings.js'
import { CONNECTION } from './connection.js'
import { CONVERSATION } from './conversation.js'
import { PROTECTION } from './protection.js'
import { SUPPORTING } from './supporting.js'
import { TOKENS } from './tokens.js'

export const ROWS = [...BINDINGS, ...TOKENS, ...SUPPORTING, ...PROTECTION, ...CONNECTION, ...CONVERSATION]
