// One step of the walk through the scenarios. It says what its audit record must show.
import type { Verdict } from '../../audit/index.ts'
import type { Stage } from './stage.ts'

export interface StepResult {
  /** The record of the port that decided. */
  readonly auditId: string
  /** What the answer held, or undefined if it did not hold what it should. */
  readonly shown: string | undefined
}

export interface Step {
  readonly title: string
  readonly verdict: Verdict
  readonly code?: string
  /** Who the record must name. */
  readonly subject?: string
  run(stage: Stage): Promise<StepResult>
}
