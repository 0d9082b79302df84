import { resolve } from 'node:path'
import { type Command, InvalidArgumentError, Option } from 'commander'
import { isFile } from '../../soap/wsdl/locate.ts'

interface Options {
  readonly partner?: URL
  readonly backend?: URL
  readonly kind?: 'client' | 'service'
  readonly wsdlPort?: string
  readonly peer?: string
  readonly policies?: string[]
  readonly dir: string
}

function httpUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url
  throw new InvalidArgumentError('Give an http or https URL without credentials.')
}

/** A file is named from the current folder, which need not be the config's. */
const policyList = (text: string) =>
  text
    .split(',')
    .map((entry) => entry.trim())
    .filter(Boolean)
    .map((entry) => (isFile(entry.replace(/#.*/, '')) || isFile(`${entry}.xml`) ? resolve(entry) : entry))

export function addInitCommand(program: Command): void {
  program
    .command('init [wsdl]')
    .description("write a gateway.yaml and development keys, for a partner's WSDL or a backend's")
    .addOption(
      new Option('--partner <url>', 'make a client port for this URL')
        .argParser(httpUrl)
        .conflicts(['backend', 'kind']),
    )
    .addOption(
      new Option('--backend <url>', 'make a service port for this URL')
        .argParser(httpUrl)
        .conflicts(['peer', 'kind']),
    )
    .addOption(
      new Option('--kind <kind>', "for the WSDL's own address; client if the WSDL has a policy").choices([
        'client',
        'service',
      ]),
    )
    .option('--wsdl-port <name>', 'only this port or binding of the WSDL')
    .option('--peer <file>', "the partner's certificate")
    .option('--policies <list>', 'with commas between; DSig,Encrypt if the WSDL has none', policyList)
    .option('--dir <folder>', 'where to write; no file is ever replaced', '.')
    .action(async (wsdl: string | undefined, options: Options, command: Command) => {
      const { partner, backend, peer, wsdlPort, policies } = options
      if (/^https?:\/\//i.test(wsdl ?? ''))
        command.error('error: nothing is fetched. Save the WSDL and its imports, and name the file')
      if (wsdlPort !== undefined && wsdl === undefined) command.error('error: --wsdl-port needs a WSDL')
      if (peer && options.kind === 'service') command.error('error: --peer is for a client port')
      if (policies?.length === 0) command.error('error: --policies names no policy')
      const kind = partner || peer ? 'client' : backend ? 'service' : options.kind
      const [file, peerFile] = [wsdl, peer].map((path) => (path === undefined ? undefined : resolve(path)))
      const wishes = {
        wsdl: file,
        wsdlPort,
        kind,
        target: partner ?? backend,
        peer: peerFile,
        policies,
      } as const
      ;(await import('./run.ts')).init(wishes, options.dir)
    })
}
