// The JSON Schema of gateway.yaml, made from the schema that the gateway loads it with. The gateway reads every
// scalar as text, and an editor does not, so zod's own conversion would refuse what people write.
import { z } from 'zod'
import { CONFIG, TOP_LEVEL, USERS } from '../../gateway/config/schema.ts'
import { describeKey } from './descriptions.ts'

type Json = Record<string, unknown>
type Schema = z.core.$ZodType

const VARIABLE = { $ref: '#/definitions/variable' }
const TEXT = { type: ['string', 'number', 'boolean'] }
const matching = (pattern: string) => ({ type: 'string', pattern })
const HTTP_URL = matching('^[hH][tT][tT][pP][sS]?://')
const COUNT = [{ type: 'integer', minimum: 1 }, matching('^[1-9]\\d*$')]
const AMOUNT = '^\\d+(\\.\\d+)?\\s*'

/** A value that is parsed by a function shows its kind by what it makes of a sample. */
const KINDS: readonly (readonly [sample: string, forms: readonly Json[]])[] = [
  ['host.example', [TEXT]],
  ['none', [HTTP_URL, { const: 'none' }]],
  ['true', [{ type: 'boolean' }, matching('^([Tt]rue|TRUE|[Ff]alse|FALSE)$')]],
  ['1s', [matching(`${AMOUNT}([mM]?[sS]|[mMhHdD])$`), { enum: [0, '0'] }]],
  ['1KiB', [matching(`${AMOUNT}(([kKmMgG][iI]?)?[bB])?$`), { type: 'number', minimum: 0 }]],
  ['auto', [...COUNT, { const: 'auto' }]],
  ['1', COUNT],
  ['https://example.com/', [HTTP_URL]],
  ['127.0.0.1:8080', [matching('^(\\[[\\da-fA-F:.]+\\]|[\\w.-]+):\\d{1,5}$')]],
]

/** Single values that may stand for a mapping. */
const SHORTHANDS: readonly (readonly [sample: string, form: Json])[] = [
  ['none', { const: 'none' }],
  ['https://example.com/', HTTP_URL],
  ['inherit', { const: 'inherit' }],
  ['127.0.0.1:8080', KINDS.at(-1)?.[1][0] as Json],
]

const takes = (schema: Schema, value: unknown) => z.safeParse(schema, value).success

function anyOf(...forms: readonly Json[]): Json {
  const flat = forms.flatMap((form) =>
    Object.keys(form).join() === 'anyOf' ? (form.anyOf as Json[]) : [form],
  )
  const distinct = [...new Set(flat)]
  return distinct.length === 1 ? (distinct[0] as Json) : { anyOf: distinct }
}

function convert(schema: Schema, path: readonly string[]): Json {
  if (schema === TOP_LEVEL.users) return anyOf({ type: 'string' }, convert(USERS, path))
  const { def } = (schema as z.core.$ZodTypes)._zod
  switch (def.type) {
    case 'optional':
    case 'default':
      return convert(def.innerType, path)
    case 'string':
      return convertText(schema)
    case 'enum':
      return anyOf({ enum: Object.values(def.entries).flatMap(spellingsOf) }, VARIABLE)
    case 'array':
      return { type: 'array', items: convert(def.element, [...path, '*']) }
    case 'record':
      return { type: 'object', additionalProperties: convert(def.valueType, [...path, '*']) }
    case 'union':
      return anyOf(...def.options.map((option) => convert(option, path)))
    case 'object':
      return convertMapping(def.shape, path)
    case 'pipe':
      return convertPipe(schema, def, path)
    default:
      throw new Error(`${path.join('.')} is of the type ${def.type}, which has no JSON Schema yet`)
  }
}

/** YAML reads `1.3` as a number and `true` as a flag. */
function spellingsOf(value: string | number): unknown[] {
  return /^(true|false|\d+(\.\d+)?)$/.test(String(value)) ? [value, JSON.parse(String(value))] : [value]
}

function convertText(schema: Schema): Json {
  const checks = (schema._zod.def.checks ?? []).map(({ _zod }) => _zod.def as { pattern?: RegExp })
  const pattern = checks.find((check) => check.pattern)?.pattern
  return pattern ? anyOf(matching(pattern.source), VARIABLE) : TEXT
}

function convertMapping(shape: z.core.$ZodShape, path: readonly string[]): Json {
  const entries = Object.entries(shape)
  const required = entries.filter(([, schema]) => !takes(schema, undefined)).map(([key]) => key)
  const properties = entries.map(([key, schema]) => [
    key,
    { description: describeKey(path, key), ...convert(schema, [...path, key]) },
  ])
  return {
    type: 'object',
    properties: Object.fromEntries(properties),
    ...(required.length > 0 && { required }),
    additionalProperties: false,
  }
}

function convertPipe(
  whole: Schema,
  { in: first, out: second }: z.core.$ZodPipeDef,
  path: readonly string[],
): Json {
  const typeOf = (schema: Schema) => schema._zod.def.type
  if (typeOf(second) === 'transform') {
    if (typeOf(first) !== 'string') return convert(first, path)
    const [, forms] = KINDS.find(([sample]) => takes(whole, sample)) ?? []
    return forms ? anyOf(...forms, VARIABLE) : TEXT
  }
  const inner = convert(second, path)
  // Text that is tidied before it is looked up: an algorithm's name, or its URI.
  if (typeOf(first) !== 'transform') return anyOf(inner, matching('^http://www\\.w3\\.org/.*#'))
  if (inner.type === 'array') return anyOf(inner, inner.items as Json)
  const shorthands = SHORTHANDS.filter(([sample]) => takes(whole, sample)).map(([, form]) => form)
  const blank = takes(whole, '') && !takes(second, '') ? [{ enum: [null, ''] }] : []
  return anyOf(inner, ...blank, ...shorthands, ...(shorthands.length > 0 ? [VARIABLE] : []))
}

export function schemaText(): string {
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'gateway.yaml',
    ...convert(CONFIG, []),
    definitions: { variable: matching('\\$\\{\\w+(:-[^}]*)?\\}') },
  }
  return `${JSON.stringify(schema, undefined, 2)}\n`
}
