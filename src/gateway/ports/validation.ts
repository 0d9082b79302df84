// A port's `validate` setting.
import type { Direction } from '../../policies/plan.ts'
import { Refusal } from '../../policies/refusal.ts'
import type { Envelope } from '../../soap/envelope.ts'
import { MessageValidator } from '../../soap/wsdl/validator.ts'
import type { Description } from './operations.ts'
import type { Operation, Port } from './port.ts'
import type { Settings } from './settings.ts'

export interface Validation extends Readonly<Record<Direction, boolean>> {
  readonly validator: MessageValidator
}

/** In `defaults`, it passes over the ports that have no WSDL of their own. */
export function validationOf(
  settings: Settings,
  description: Description | undefined,
  operations: readonly Operation[],
): Validation | undefined {
  const { own, all } = settings
  const { validate = 'none' } = all
  if (validate === 'none' || (!own.wsdl && !own.validate)) return undefined
  if (!own.wsdl || !description)
    throw settings.error(
      ['validate'],
      'it has no schemas to validate against',
      'add "wsdl:", or remove validate',
    )
  const contracts = operations.flatMap(({ contract }) => contract ?? [])
  return {
    request: validate !== 'replies',
    reply: validate !== 'requests',
    validator: new MessageValidator(description.wsdl, contracts, settings.placeOf('validate')),
  }
}

/** The last step of loading a config, and the only one that must be awaited. */
export async function compileSchemas(ports: readonly Port[]): Promise<void> {
  for (const { validation } of ports) await validation?.validator.compile()
}

/** The refusal that a plain message earns, if any. */
export function invalidity(
  { validation }: Port,
  operation: Operation | undefined,
  envelope: Envelope,
  direction: Direction,
): Refusal | undefined {
  const contract = operation?.contract
  const problem =
    contract && validation?.[direction] && validation.validator.problemIn(envelope, contract, direction)
  if (!problem) return undefined
  return direction === 'request' ? new Refusal('SCHEMA', problem) : new Refusal('SCHEMA_REPLY', problem)
}
