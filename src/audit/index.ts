export { readTokens } from './checkpoint.ts'
export { csvHeader, csvRow } from './csv.ts'
export { AuditError } from './errors.ts'
export type { Progress } from './files.ts'
export type { EntryFilter, RecordFilter } from './filter.ts'
export { formatConfig, formatJson, formatRecord } from './format.ts'
export { AuditLog, type AuditOptions } from './log.ts'
export { readEntries, readRecords } from './read.ts'
export type {
  AssertionResult,
  ConfigRecord,
  Entry,
  Evidence,
  ExchangeRecord,
  Intent,
  StoredConfig,
  StoredRecord,
  Verdict,
} from './types.ts'
export {
  type ChainSummary,
  type SavedCheckpoint,
  type Verification,
  verifyChains,
  verifyLog,
} from './verify.ts'
export type { ChainProblem } from './walk.ts'
