// The settings of a port that rewrite its policy. A rewritten assertion keeps the place of the policy's own,
// so a report that named only that place would mislead.
import type { Place } from '../../xml/index.ts'
import { ConfigDocument } from '../config/document.ts'
import { CONFIG } from '../config/schema.ts'
import { Settings } from '../ports/settings.ts'

export interface Override {
  readonly setting: string
  readonly place: Place
}

/** Gives a function from a port's name to its overrides. */
export function readOverrides(file: string): (port: string) => Override[] {
  const document = new ConfigDocument(file, process.env)
  const source = document.read(CONFIG)
  return (port) => {
    const settings = new Settings(port, document, source)
    const { own, defaults, all } = settings
    const values = {
      algorithmSuite: own.algorithmSuite,
      signatureAlgorithm: all.signatureAlgorithm,
      hmacAlgorithm: all.hmacAlgorithm,
      allowLegacy: all.allowLegacy,
      'reliability.version': own.reliability?.version,
    }
    const plain = Object.entries(values).flatMap(([name, value]) =>
      value ? { setting: `${name}: ${value}`, place: settings.placeOf(...name.split('.')) } : [],
    )
    const conversation = (own.conversation ?? defaults.conversation) && {
      setting: 'conversation',
      place: settings.placeOf('conversation'),
    }
    return conversation ? [...plain, conversation] : plain
  }
}
