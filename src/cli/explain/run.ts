import { loadConfig } from '../../gateway/config/load.ts'
import { SourceError } from '../../xml/index.ts'

export function explain(file: string, name: string): void {
  loadConfig(file)
  throw new SourceError(
    { file },
    `messages for port "${name}" cannot be judged offline yet`,
    'read the audit log',
  )
}
