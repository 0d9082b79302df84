import { join, resolve } from 'node:path'
import { AuditLog } from '../audit/index.ts'
import { ConfigDocument } from './config/document.ts'
import type { Config } from './config/load.ts'
import { TOP_LEVEL } from './config/schema.ts'
import { AUDIT_KEY_FILE, type Secrets } from './secrets.ts'

/** `warn` hears of trouble with checkpoints and retention, which does not stop the log. */
export function openAudit(
  config: Config,
  secrets: Secrets,
  warn?: (message: string) => void,
): Promise<AuditLog> {
  const { fileSize, retention, checkpointEvery } = config.audit
  return AuditLog.open(join(config.dataDirectory, 'audit'), {
    maxFileBytes: fileSize,
    retention,
    checkpointEvery,
    key: secrets.audit,
    warn,
  })
}

/** Reads nothing of the config but `data` and `secrets`, and makes no secret. */
export function auditKeyFileOf(file: string): string {
  const document = new ConfigDocument(resolve(file), process.env)
  const secrets = document.read(TOP_LEVEL.secrets, ['secrets'])
  const folder = secrets || join(document.read(TOP_LEVEL.data, ['data']), 'secrets')
  return join(document.resolve(folder), AUDIT_KEY_FILE)
}
