// The cases that are files of the operator's. Each must load, or be refused with a place and a fix.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { describePlan } from '../dist/cli/describe.js'
import { ConfigDocument } from '../dist/gateway/config/document.js'
import { KeyFiles } from '../dist/gateway/config/files.js'
import { CONFIG } from '../dist/gateway/config/schema.js'
import { compilePort } from '../dist/gateway/ports/compile.js'
import { packagePath } from '../dist/paths.js'
import { normalize } from '../dist/policies/algebra/index.js'
import { openLibrary } from '../dist/policies/bundled.js'
import { compile } from '../dist/policies/compile.js'
import { UserDirectory } from '../dist/policies/security/users.js'
import { loadWsdl } from '../dist/soap/wsdl/index.js'
import { parseXml, SourceError, XmlError } from '../dist/xml/index.js'
import { mutateXml } from './mutate.js'
import { meaningOf } from './oracle.js'
import { outline } from './outline.js'
import { BACKEND, GATEWAY } from './ports.js'

/** The share of the cases that go on to become a whole port and its published WSDL, which costs ten times more. */
const AS_PORT = 0.08

const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(ending))
    .sort()
    .map((name) => join(folder, name))

function outcomeOf(work) {
  try {
    work()
    return 'loaded'
  } catch (error) {
    if (error instanceof SourceError || error instanceof XmlError) return 'refused'
    throw error
  }
}

/** Compiles service ports as the config loader does, without reading the keys and the policy folders each time. */
function portCompiler(folder, library) {
  const document = new ConfigDocument(join(folder, 'gateway.yaml'), { TIMEOUT: '1s' })
  const source = document.read(CONFIG)
  const surroundings = {
    document,
    files: new KeyFiles(document, source.keys),
    library,
    users: new UserDirectory(new Map([['joe', { password: 'secret', roles: [] }]])),
    listeners: { public: {} },
  }
  const { open, saml2 } = source.ports
  const port = { ...open, issuers: saml2.issuers, audience: saml2.audience, assumeTls: true }
  return (settings) => {
    const ports = { open: { ...port, backend: new URL(BACKEND), ...settings } }
    return compilePort('open', { ...surroundings, source: { ...source, ports } }).wsdl(GATEWAY, 'wsdl')
  }
}

export function documentCases(folder) {
  const library = openLibrary(folder)
  const publish = portCompiler(folder, library)
  const copies = join(folder, 'wsdl')
  cpSync(packagePath('examples', 'service-packs'), copies, {
    recursive: true,
    filter: (path) => !/data$/.test(basename(path)),
  })
  const small = join(copies, 'bare.wsdl')
  writeFileSync(
    small,
    readFileSync(join(copies, 'profile.wsdl'), 'utf8').replace(/<wsp:PolicyReference[^>]*>/g, ''),
  )
  const read = (file) => ({ file, document: outline(readFileSync(file, 'latin1')) })
  const policies = filesIn(packagePath('policies'), '.xml').map(read)
  const published = [['DSig', 'Encrypt', 'SecureConversation', 'ReliableMsg'], ['UsernameToken']].map(
    (names) => outline(publish({ wsdl: small, policies: names })),
  )
  const wsdls = [...filesIn(copies, '.wsdl').map((file) => read(file).document), ...published]
  const donors = [...policies.map(({ document }) => document), ...wsdls]
  const written = (name, body) => {
    writeFileSync(join(copies, name), body)
    return join(copies, name)
  }

  return {
    policy(random) {
      const { file, document } = random.pick(policies)
      const body = Buffer.from(mutateXml(document, random, donors), 'latin1')
      const run = () =>
        outcomeOf(() => {
          const policy = normalize(parseXml(body), file, library)
          for (const alternative of policy.alternatives.slice(0, 16)) describePlan(compile(alternative))
          if (!random.chance(AS_PORT)) return
          // The library keeps each file that it has read, so it is handed this one.
          const { load } = library
          library.load = (entry, place) => (entry === 'mutant' ? policy : load.call(library, entry, place))
          try {
            meaningOf(publish({ wsdl: small, policies: random.pick([['mutant'], ['DSig', 'mutant']]) }))
          } finally {
            library.load = load
          }
        })
      return { target: basename(file), body, run }
    },

    wsdl(random) {
      const body = Buffer.from(mutateXml(random.pick(wsdls), random, donors), 'latin1')
      const run = () =>
        outcomeOf(() => {
          const wsdl = written('mutant', body)
          if (random.chance(3 * AS_PORT)) meaningOf(publish({ wsdl }))
          else loadWsdl(wsdl)
        })
      return { target: 'a WSDL', body, run }
    },
  }
}
