// Writes a config that loads, with its keys, and says what is still missing.
import { randomBytes } from 'node:crypto'
import { existsSync, lstatSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, isAbsolute, join, relative, resolve } from 'node:path'
import { loadConfig } from '../../gateway/config/load.ts'
import { findingsOf } from '../../gateway/ports/findings.ts'
import { SOAP11 } from '../../soap/version.ts'
import { describePlace, SourceError } from '../../xml/index.ts'
import { schemaText } from '../schema/index.ts'
import { shellWord } from '../shell.ts'
import { counted, indent, print, printable } from '../terminal.ts'
import { stillNeeded } from './advice.ts'
import { configText, firstPort, SCHEMA_FILE } from './config-text.ts'
import { anyNeeds, type Draft, targetOf } from './draft.ts'
import { Fitting } from './fitting.ts'
import { DevelopmentKeys } from './keys.ts'
import { type Proposal, proposePorts, type Wishes } from './ports.ts'
import { sampleOperation, sampleRequest } from './sample.ts'

const CONFIG_FILE = 'gateway.yaml'
const REQUEST_FILE = 'request.xml'

export function init(wishes: Wishes, directory: string, force: boolean): void {
  const folder = resolve(directory)
  const config = join(folder, CONFIG_FILE)
  const keys = new DevelopmentKeys()
  const { proposal, written } = writingIn(folder, () => {
    if (!force && lstatSync(config, { throwIfNoEntry: false }))
      throw new SourceError(
        { file: config },
        'the file exists',
        'add --force to replace it, or --dir for another folder',
      )
    const fitting = new Fitting(keys)
    try {
      const proposal = proposePorts(wishes, fitting)
      return { proposal, written: writeFiles(folder, proposal, keys, force) }
    } finally {
      fitting.close()
    }
  })
  const { drafts, leftOut } = proposal
  const needed = stillNeeded(drafts)
  print([
    `Wrote ${written.map((file) => join(directory, file)).join(', ')}.`,
    '',
    ...drafts.map(describe),
    ...leftOut.map(
      ({ name, error }) => `Left out ${name}: ${describePlace(error.place)}: ${error.problem.split('\n')[0]}`,
    ),
    ...(needed.length > 0 ? ['', 'Still needed:', ...indent(needed.map((item) => `- ${item}`))] : []),
  ])
  // Files that were kept may not fit the new config.
  const { ports } = loadConfig(config, {})
  const warnings = ports.flatMap((port) => findingsOf(port, Date.now())).length
  if (warnings > 0) print(['', `Read the ${counted(warnings, 'warning')} that check prints.`])
  // Not folded, so that each command can be pasted.
  console.log(['', 'Next:', ...indent(nextCommands(drafts, directory))].map(printable).join('\n'))
}

function writingIn<T>(folder: string, work: () => T): T {
  try {
    return work()
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException
    if (!syscall) throw error
    throw new SourceError(
      { file: folder },
      `cannot write here: ${message}`,
      'name a folder of yours with --dir',
    )
  }
}

function writeFiles(
  folder: string,
  { drafts, wsdl }: Proposal,
  keys: DevelopmentKeys,
  force: boolean,
): string[] {
  const written: string[] = []
  const write = (name: string, content: string, replace: boolean, mode = 0o644) => {
    const file = join(folder, name)
    if (replace) rmSync(file, { force: true })
    if (existsSync(file)) return
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, content, { flag: 'wx', mode })
    written.push(name)
  }
  const locate = (file: string) => {
    const near = relative(folder, file)
    return near.startsWith('..') || isAbsolute(near) ? file : near
  }
  const text = configText({ drafts, password: randomBytes(18).toString('base64url'), locate })
  write(CONFIG_FILE, text, force, anyNeeds(drafts, 'service', 'user') ? 0o600 : 0o644)
  write(SCHEMA_FILE, schemaText(), force)
  const caller = callerAmong(drafts)
  if (caller) write(REQUEST_FILE, sampleRequest(wsdl, caller.endpoint), force)
  written.push(...keys.writeTo(folder, drafts))
  write('data/.gitignore', '/audit/\n/secrets/\n/state.db*\n', false)
  return written
}

const callerAmong = (drafts: readonly Draft[]) => drafts.find(({ kind }) => kind !== 'service')

function describe(draft: Draft): string {
  const { name, kind, path, policies } = draft
  const under = policies.length > 0 ? policies.join(', ') : "the WSDL's policy"
  if (kind === 'trial') return `${name}: a client port that plays a partner, for trying ${path}`
  return `${name}: a ${kind} port at ${path} ${kind === 'client' ? 'for' : 'in front of'} ${targetOf(draft)}, under ${under}`
}

function nextCommands(drafts: readonly Draft[], directory: string): string[] {
  const word = (name: string) => shellWord(join(directory, name).replace(/^-/, './-'))
  const commands = [`soapgate check ${word(CONFIG_FILE)}`, `soapgate serve ${word(CONFIG_FILE)}`]
  const caller = callerAmong(drafts)
  if (!caller) return commands
  const { endpoint, path } = caller
  const operation = endpoint && sampleOperation(endpoint)
  // Only the action tells apart operations whose requests have the same element.
  const isAmbiguous = endpoint?.operations.some(
    (one) => one !== operation && one.input.element?.local === operation?.input.element?.local,
  )
  const action = isAmbiguous && operation?.soapAction
  const version = endpoint?.version ?? SOAP11
  const headers =
    version === SOAP11
      ? [`Content-Type: ${version.mediaType}`, ...(action ? [`SOAPAction: "${action}"`] : [])]
      : [`Content-Type: ${version.mediaType}${action ? `; action="${action}"` : ''}`]
  const options = headers.map((header) => `-H ${shellWord(header)}`).join(' ')
  const url = `http://127.0.0.1:${firstPort(drafts) + 1}${path}`
  return [...commands, `curl -s ${options} --data-binary @${word(REQUEST_FILE)} ${url}`]
}
