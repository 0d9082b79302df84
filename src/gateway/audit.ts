import { join } from 'node:path'
import { AuditLog } from '../audit/index.ts'
import type { Config } from './config/load.ts'
import type { Secrets } from './secrets.ts'

export function openAudit(config: Config, _secrets: Secrets): Promise<AuditLog> {
  return AuditLog.open(join(config.dataDirectory, 'audit'), { maxFileBytes: config.audit.fileSize })
}
