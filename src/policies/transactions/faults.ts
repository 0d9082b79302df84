import { Refusal } from '../refusal.ts'
import type { TransactionFault } from './machine.ts'
import { AT_11, type Dialect } from './names.ts'

type Name = TransactionFault | 'InvalidParameters' | 'InvalidProtocol' | 'CannotCreateContext'

const CODES = {
  InvalidParameters: 'TRANSACTION_INVALID',
  InvalidProtocol: 'TRANSACTION_KIND',
  InvalidState: 'TRANSACTION_STATE',
  CannotRegisterParticipant: 'TRANSACTION_REGISTRATION',
  CannotCreateContext: 'TRANSACTION_REFUSED',
  UnknownTransaction: 'TRANSACTION_UNKNOWN',
  InconsistentInternalState: 'TRANSACTION_INCONSISTENT',
} as const

/** What the drafts have in place of a fault of version 1.1. All of these are WS-Coordination's. */
const IN_DRAFTS: Partial<Record<Name, string>> = {
  CannotRegisterParticipant: 'InvalidState',
  CannotCreateContext: 'ContextRefused',
  UnknownTransaction: 'NoActivity',
}

export function transactionFault(dialect: Dialect, name: Name, reason: string): Refusal {
  const local = (dialect !== AT_11 && IN_DRAFTS[name]) || name
  const ns =
    local === 'UnknownTransaction' || local === 'InconsistentInternalState'
      ? dialect.at
      : dialect.coordination
  return new Refusal(CODES[name], reason, { subcode: { ns, local }, action: `${ns}${dialect.joint}fault` })
}
