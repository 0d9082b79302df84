import { buffer } from 'node:stream/consumers'
import type { Command } from 'commander'
import { loadConfig } from '../../gateway/config/load.ts'
import { readHeader } from '../../gateway/explain/capture.ts'
import { explain } from '../../gateway/explain/index.ts'
import { quietly } from '../../gateway/explain/peek.ts'
import { loadCertificates, PkiError } from '../../pki/index.ts'
import { parseTime } from '../../policies/security/syntax.ts'
import { readSourceBytes, SourceError } from '../../xml/index.ts'
import { printable } from '../terminal.ts'
import { asText } from './text.ts'

interface Options {
  readonly at?: string
  readonly json?: boolean
  readonly reply?: boolean
  readonly request?: string
  readonly operation?: string
  readonly header?: readonly string[]
  readonly clientCert?: string
}

export async function runExplain(
  { config, port, message }: Record<'config' | 'port' | 'message', string>,
  { at, json, reply, request, operation, header = [], clientCert }: Options,
  command: Command,
): Promise<void> {
  const wrong = (problem: string) => command.showHelpAfterError(false).error(`error: ${printable(problem)}`)
  if (message === '-' && request === '-') wrong('only one file can be standard input')
  const options = {
    at:
      at === undefined
        ? undefined
        : (timeIn(at) ??
          wrong(`--at needs a date and time with a zone, such as 2026-03-01T12:00:00Z, not "${at}"`)),
    headers: Object.fromEntries(
      header.map((line) => readHeader(line) ?? wrong(`--header needs "Name: value", not "${line}"`)),
    ),
    clientCertificates: clientCert === undefined ? undefined : certificatesIn(clientCert),
    request: request === undefined ? undefined : await read(request),
    reply,
    operation,
  }
  const explanation = await explain(loadConfig(config), port, await read(message), options)
  console.log(json ? JSON.stringify(explanation, null, 2) : asText(explanation))
  process.exitCode = explanation.verdict === 'accepted' ? 0 : 1
}

const read = async (file: string) => (file === '-' ? buffer(process.stdin) : readSourceBytes(file))

/** ISO 8601 as people type it, or the value of an HTTP Date header. */
function timeIn(text: string): number | undefined {
  const given = text.trim()
  if (/^\w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d GMT$/.test(given)) return Date.parse(given) || undefined
  const iso = given
    .toUpperCase()
    .replace(/^(\S{10}) /, '$1T')
    .replace(/ ?(UTC|GMT)$/, 'Z')
    .replace(/ ?([+-]\d\d):?(\d\d)$/, '$1:$2')
    .replace(/(T\d\d:\d\d)(?=[Z+-])/, '$1:00')
  return quietly(() => parseTime(iso, 'the time'))
}

function certificatesIn(file: string) {
  try {
    return loadCertificates(file)
  } catch (error) {
    if (error instanceof PkiError) throw new SourceError({ file }, error.problem, error.fix)
    throw error
  }
}
