// The value of a Content-Type header, in HTTP or in a MIME part.

export interface MediaType {
  /** In lower case, without parameters. */
  readonly type: string
  /** Names are in lower case, and values are unquoted. A name may come twice. */
  readonly parameters: readonly (readonly [name: string, value: string])[]
}

const PARAMETER = /;\s*([^\s=;]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g

export function readMediaType(text = ''): MediaType {
  return {
    type: (text.split(';', 1)[0] as string).trim().toLowerCase(),
    parameters: Array.from(text.matchAll(PARAMETER), ([, name = '', quoted, bare = '']) => [
      name.toLowerCase(),
      (quoted?.replace(/\\(.)/g, '$1') ?? bare).trim(),
    ]),
  }
}

export const parametersOf = ({ parameters }: MediaType, name: string) =>
  parameters.flatMap(([key, value]) => (key === name ? [value] : []))

export const charsetOf = (media: MediaType) =>
  parametersOf(media, 'charset')
    .at(-1)
    ?.replace(/^'(.*)'$/, '$1')

/** The type itself, and those that a package or its root part states for the envelope inside. */
export const withInnerTypes = (media: MediaType): MediaType[] => [
  media,
  ...[...parametersOf(media, 'start-info'), ...parametersOf(media, 'type')].map((one) => readMediaType(one)),
]

export const actionsIn = (media: MediaType) =>
  withInnerTypes(media)
    .flatMap((one) => parametersOf(one, 'action'))
    .filter((action) => action !== '')

export const quote = (value: string) => `"${value.replace(/["\\]/g, '\\$&')}"`
