// Writes a config that loads, with its keys, and says what is still missing.
import { randomBytes } from 'node:crypto'
import { isAbsolute, join, relative, resolve } from 'node:path'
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
import { Folder } from './folder.ts'
import { DevelopmentKeys } from './keys.ts'
import { type Proposal, proposePorts, type Wishes } from './ports.ts'
import { sampleOperation, sampleRequest } from './sample.ts'

const CONFIG_FILE = 'gateway.yaml'
const REQUEST_FILE = 'request.xml'

export function init(wishes: Wishes, directory: string): void {
  const folder = new Folder(resolve(directory))
  const { drafts, leftOut, ports } = allOrNothing(folder, () => {
    const config = join(folder.path, CONFIG_FILE)
    if (folder.has(CONFIG_FILE))
      throw new SourceError(
        { file: config },
        'the file exists',
        'move it away, or name another folder with --dir',
      )
    const keys = new DevelopmentKeys()
    const fitting = new Fitting(keys)
    try {
      const proposal = proposePorts(wishes, fitting)
      writeFiles(folder, proposal, keys)
      // Files that were kept may not fit the new config.
      return { ...proposal, ports: loadConfig(config, {}).ports }
    } finally {
      fitting.close()
    }
  })
  const needed = stillNeeded(drafts, folder.kept)
  const warnings = ports.flatMap((port) => findingsOf(port, Date.now())).length
  print([
    `Wrote ${directory === '.' ? '' : `in ${directory}: `}${[...folder.written].join(', ')}.`,
    ...(folder.kept.size > 0 ? [`Kept what was there: ${[...folder.kept].join(', ')}.`] : []),
    '',
    ...drafts.map(describe),
    ...leftOut.map(
      ({ name, error }) => `Left out ${name}: ${describePlace(error.place)}: ${error.problem.split('\n')[0]}`,
    ),
    ...(needed.length > 0 ? ['', 'Still needed:', ...indent(needed.map((item) => `- ${item}`))] : []),
    ...(warnings > 0 ? ['', `soapgate check has ${counted(warnings, 'warning')} about it.`] : []),
  ])
  // Not folded, so that each command can be pasted.
  console.log(['', 'Next:', ...indent(nextCommands(drafts, directory))].map(printable).join('\n'))
}

function allOrNothing<T>(folder: Folder, work: () => T): T {
  try {
    return work()
  } catch (error) {
    folder.undo()
    const { syscall, message, path = folder.path } = error as NodeJS.ErrnoException
    if (!syscall) throw error
    throw new SourceError(
      { file: path },
      `cannot write here: ${message}`,
      'check that --dir and TMPDIR are folders of yours',
    )
  }
}

function writeFiles(folder: Folder, { drafts, wsdl }: Proposal, keys: DevelopmentKeys): void {
  const locate = (file: string) => {
    const near = relative(folder.path, file)
    return near.startsWith('..') || isAbsolute(near) ? file : near
  }
  const text = () => configText({ drafts, password: randomBytes(18).toString('base64url'), locate })
  folder.write(CONFIG_FILE, text, anyNeeds(drafts, 'service', 'user') ? 0o600 : 0o644)
  folder.write(SCHEMA_FILE, schemaText)
  const caller = callerAmong(drafts)
  if (caller) folder.write(REQUEST_FILE, () => sampleRequest(wsdl, caller.endpoint))
  keys.writeTo(folder, drafts)
  // The folder may be one that the operator has for something else.
  if (!folder.has('data')) folder.write('data/.gitignore', () => '*\n!.gitignore\n')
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
