/** The audit log cannot be opened, written or read. */
export class AuditError extends Error {
  override readonly name = 'AuditError'
}

export function auditFailure(action: string, directory: string, cause: unknown): AuditError {
  if (cause instanceof AuditError) return cause
  const detail = cause instanceof Error ? cause.message : String(cause)
  return new AuditError(`Cannot ${action} the audit log in ${directory}: ${detail}`, { cause })
}
