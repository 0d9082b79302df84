// The SOAP calls that steps are made of.
import { readFileSync } from 'node:fs'
import { packagePath } from '../../paths.ts'
import { type Element, parseXml } from '../../xml/index.ts'
import type { Stage } from './stage.ts'
import type { StepResult } from './step.ts'
import { post } from './wire.ts'

export const example = (file: string) => readFileSync(packagePath('examples', file), 'utf8')

function valuesOf(root: Element, local: string): string[] {
  const values: string[] = []
  root.walk((element) => {
    if (element.local === local) values.push(element.token())
  })
  return values
}

export type Show = (values: (local: string) => string[], onWire: string) => string | false | undefined

/** Plain SOAP into a client port, across the wire to a service port, and on to a backend. */
export const call =
  (path: string, file: string, show: Show) =>
  async ({ wire, internalUrl }: Stage) => {
    const reply = parseXml((await post(internalUrl + path, example(file))).body)
    const { auditId = '', body = '' } = wire.seen.at(-1) ?? {}
    return { auditId, shown: show((local) => valuesOf(reply, local), body) || undefined }
  }

export const fault: Show = (values) => values('faultcode')[0] && `the caller gets ${values('faultcode')[0]}`

export async function direct(url: string, body: string): Promise<StepResult> {
  const reply = await post(url, body)
  return {
    auditId: reply.auditId,
    shown: fault((local) => valuesOf(parseXml(reply.body), local), '') || undefined,
  }
}
