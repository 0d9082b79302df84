import type { Place, SourceError } from '../../xml/index.ts'
import type { ConfigDocument, Path } from '../config/document.ts'
import type { ConfigFile, PortEntry, PortSettings } from '../config/schema.ts'

/** A port's settings over the defaults, and where each was written. */
export class Settings {
  readonly name: string
  readonly own: PortEntry
  readonly defaults: PortSettings
  /** The mappings among them are merged key by key. */
  readonly all: PortEntry
  private readonly document: ConfigDocument

  constructor(name: string, document: ConfigDocument, { ports, defaults = {} }: ConfigFile) {
    const own = ports[name] as PortEntry
    this.name = name
    this.own = own
    this.defaults = defaults
    this.document = document
    this.all = {
      ...defaults,
      ...own,
      limits: { ...defaults.limits, ...own.limits },
      conversation: { ...defaults.conversation, ...own.conversation },
      reliability: { ...defaults.reliability, ...own.reliability },
      coordination: { ...defaults.coordination, ...own.coordination },
      tls: { ...defaults.tls, ...own.tls },
    }
  }

  placeOf(...path: Path): Place {
    return this.document.placeOf(this.pathOf(path))
  }

  error(path: Path, problem: string, fix: string): SourceError {
    return this.document.error(this.pathOf(path), `port "${this.name}": ${problem}`, fix)
  }

  private pathOf(path: Path): Path {
    const [key = ''] = path
    return key in this.defaults && !(key in this.own) ? ['defaults', ...path] : ['ports', this.name, ...path]
  }
}
