// The three dialects of WS-Coordination and WS-AtomicTransaction.
import { ADDRESSING_VERSIONS, type AddressingVersion, WSA_2004, WSA_2005 } from '../../soap/addressing.ts'

export interface Dialect {
  /** Version 1.2 has the namespaces of 1.1. */
  readonly name: '1.1' | '2004/10' | '2003/09'
  readonly coordination: string
  readonly at: string
  /** What joins a namespace and a name into an action or a protocol's identifier. */
  readonly joint: '/' | '#'
  readonly addressing: AddressingVersion
}

const draft = (
  name: '2004/10' | '2003/09',
  joint: Dialect['joint'],
  addressing: AddressingVersion,
): Dialect => ({
  name,
  coordination: `http://schemas.xmlsoap.org/ws/${name}/wscoor`,
  at: `http://schemas.xmlsoap.org/ws/${name}/wsat`,
  joint,
  addressing,
})

export const AT_11: Dialect = {
  name: '1.1',
  coordination: 'http://docs.oasis-open.org/ws-tx/wscoor/2006/06',
  at: 'http://docs.oasis-open.org/ws-tx/wsat/2006/06',
  joint: '/',
  addressing: WSA_2005,
}
export const AT_2004 = draft('2004/10', '/', WSA_2004)
export const AT_2003 = draft('2003/09', '#', ADDRESSING_VERSIONS[2])
const DIALECTS = [AT_11, AT_2004, AT_2003] as const

/** Where the 2003/09 draft keeps Identifier and Expires. */
export const UTILITY_2002 = 'http://schemas.xmlsoap.org/ws/2002/07/utility'

export const dialectNamed = (name: string | undefined) => DIALECTS.find((one) => one.name === name)

export const dialectOf = (ns: string | undefined) =>
  DIALECTS.find(({ coordination, at }) => ns === coordination || ns === at)

export const PROTOCOLS = { durable: 'Durable2PC', volatile: 'Volatile2PC', completion: 'Completion' } as const

export type Protocol = keyof typeof PROTOCOLS

export const NOTICES = [
  'Prepare',
  'Commit',
  'Rollback',
  'Prepared',
  'ReadOnly',
  'Aborted',
  'Committed',
  'Replay',
] as const

export type Notice = (typeof NOTICES)[number]

export function noticeAction(dialect: Dialect, notice: Notice, completion: boolean): string {
  return `${dialect.at}${dialect.joint}${completion && dialect === AT_2004 ? 'completion/' : ''}${notice}`
}
