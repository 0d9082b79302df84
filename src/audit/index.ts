export { AuditError } from './errors.ts'
export { formatJson, formatRecord } from './format.ts'
export { AuditLog, type AuditOptions } from './log.ts'
export { type RecordFilter, readRecords } from './read.ts'
export type {
  AssertionResult,
  ConfigRecord,
  Evidence,
  ExchangeRecord,
  Intent,
  StoredRecord,
  Verdict,
} from './types.ts'
export { type ChainProblem, type Verification, verifyChains } from './verify.ts'
