import { createPublicKey, type KeyObject } from 'node:crypto'
import { existsSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import {
  type ChainSummary,
  formatJson,
  readTokens,
  type SavedCheckpoint,
  type Verification,
  verifyLog,
} from '../../audit/index.ts'
import { auditKeyFileOf } from '../../gateway/audit.ts'
import { auditDirectoryOf } from '../../gateway/config/load.ts'
import { describePlace, readTextFile, SourceError } from '../../xml/index.ts'
import { counted, print, printable } from '../terminal.ts'
import { ProgressLine } from './progress.ts'

const SHOWN_PROBLEMS = 20

interface VerifyOptions {
  json?: boolean
  key?: string[]
  checkpoint?: string[]
  progress?: boolean
}

export async function auditVerify(config: string, options: VerifyOptions): Promise<void> {
  const isFolder = statSync(config, { throwIfNoEntry: false })?.isDirectory()
  if (isFolder && !options.key)
    throw new SourceError(
      { file: config },
      'this is a folder, so no config names the key',
      'add --key FILE, or name the config',
    )
  const directory = isFolder ? resolve(config) : auditDirectoryOf(config)
  const keys = options.key?.map(readKey) ?? [ownKey(config)]
  const saved = options.checkpoint?.flatMap(readSaved)
  const line = new ProgressLine('Verifying', options.progress)
  const result = await verifyLog(directory, { keys, saved, progress: line.update }).finally(() =>
    line.clear(),
  )
  if (options.json) console.log(formatJson(result))
  else printResult(result, directory)
  if (!result.ok) process.exitCode = 1
}

export async function printCheckpoints(config: string): Promise<void> {
  const directory = auditDirectoryOf(config)
  const tokens = await readTokens(directory)
  for (const token of tokens) console.log(printable(token))
  if (tokens.length > 0) return
  console.error(printable(`No checkpoints in ${directory}.`))
  process.exitCode = 1
}

export function printPublicKey(config: string): void {
  process.stdout.write(ownKey(config).export({ type: 'spki', format: 'pem' }))
}

function ownKey(config: string): KeyObject {
  const file = auditKeyFileOf(config)
  if (existsSync(file)) return readKey(file)
  throw new SourceError(
    { file },
    'the audit key is not there, or its folder cannot be read',
    'the gateway makes it when it first starts; to verify without it, give the public key with --key FILE',
  )
}

function readKey(file: string): KeyObject {
  // Mail and editors indent a key, and leave spaces and empty lines in it.
  const pem = readTextFile(file)
    .trim()
    .replace(/\s*[\r\n]\s*/g, '\n')
  let key: KeyObject | undefined
  try {
    key = createPublicKey(pem)
  } catch {
    // OpenSSL's own message names nothing that the reader could mend.
  }
  if (key?.asymmetricKeyDetails?.namedCurve === 'prime256v1') return key
  throw new SourceError(
    { file },
    'this is not a P-256 key in PEM',
    'use what "soapgate audit key CONFIG" prints',
  )
}

function readSaved(file: string): SavedCheckpoint[] {
  const fix = 'use what "soapgate audit checkpoint CONFIG" prints, one checkpoint a line'
  const saved = readTextFile(file)
    .split(/\r\n?|\n/)
    .map((text, at) => ({ token: text.trim(), file, line: at + 1 }))
    .filter(({ token }) => token !== '' && !token.startsWith('#'))
  const odd = saved.find(({ token }) => !/^[\w-]+\.[\w-]+\.[\w-]+$/.test(token))
  if (odd) throw new SourceError({ file, line: odd.line }, 'this is not a checkpoint', fix)
  if (saved.length === 0) throw new SourceError({ file }, 'there is no checkpoint in it', fix)
  return saved
}

function describeChain({ chain, records, checkpoint, unsigned, pruned, torn }: ChainSummary): string[] {
  const signed = checkpoint
    ? `${checkpoint.closed ? 'closed' : 'signed'} at record ${checkpoint.seq} on ${checkpoint.time}`
    : 'no valid checkpoint'
  return [
    `chain ${chain}: ${counted(records, 'record')}; ${signed}${unsigned > 0 ? `; ${unsigned} unsigned` : ''}`,
    ...(pruned
      ? [`  retention has removed ${counted(pruned.records, 'record')}, up to ${pruned.until}`]
      : []),
    ...(torn ? ['  it ends in part of a line, as a crash leaves it; the next start removes that'] : []),
  ]
}

function printResult(
  { ok, records, unsigned, chains, saved, problems }: Verification,
  directory: string,
): void {
  for (const { problem, ...place } of problems.slice(0, SHOWN_PROBLEMS))
    console.log(printable(`${describePlace(place)}: ${problem}`))
  const { compared, outlived } = saved
  print([
    ...(problems.length > SHOWN_PROBLEMS
      ? ['There are more problems; --json lists the first thousand.']
      : []),
    ...chains.flatMap(describeChain),
    ...(compared > 0 ? [`Compared with ${counted(compared, 'saved checkpoint')}.`] : []),
    ...(outlived > 0
      ? [`Passed over ${counted(outlived, 'saved checkpoint')} of records that retention has removed.`]
      : []),
  ])
  const follow = `${counted(unsigned, 'record')} ${unsigned === 1 ? 'follows' : 'follow'} the last checkpoint`
  const verdict = ok
    ? `is whole: ${counted(records, 'record')}. ${follow}.`
    : `cannot be trusted: ${counted(problems.length, 'problem')}.`
  console.log(printable(`The log in ${directory} ${verdict}`))
}
