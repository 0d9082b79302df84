// Reads a YAML file, and keeps the line of every value so that any later mistake can name it.
import { dirname, resolve } from 'node:path'
import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
} from 'yaml'
import type { z } from 'zod'
import { nearMatches } from '../../policies/algebra/suggest.ts'
import { type Place, readTextFile, SourceError } from '../../xml/index.ts'

export type Path = readonly PropertyKey[]
export type Environment = Readonly<Record<string, string | undefined>>

const KINDS: Readonly<Record<string, string>> = {
  object: 'a mapping of keys to values',
  record: 'a mapping of names to values',
  array: 'a list, such as [a, b]',
  string: 'a single value',
}

/** What comes along with YAML that is pasted from a page, and what YAML's own errors do not point at. */
const PASTED: readonly (readonly [RegExp, string, string])[] = [
  [/^```/, 'the line is a Markdown code fence', 'remove it'],
  [
    /^[ -]*([\w.-]+: *)?(?! )\p{Zs}/u,
    'the line has a no-break or wide space, which YAML takes for a letter',
    'type ordinary spaces in its place',
  ],
]

export class ConfigDocument {
  readonly file: string
  private readonly document: Document
  private readonly lines = new LineCounter()
  private readonly environment: Environment

  constructor(file: string, environment: Environment, namedAt?: Place) {
    this.file = file
    this.environment = environment
    const source = readTextFile(file, namedAt).replace(/\r\n?/g, '\n')
    for (const [pattern, problem, fix] of PASTED) {
      const line = source.split('\n').findIndex((text) => pattern.test(text)) + 1
      if (line > 0) throw new SourceError({ file, line }, problem, fix)
    }
    this.document = parseDocument(source, {
      schema: 'failsafe',
      merge: true,
      lineCounter: this.lines,
      prettyErrors: false,
    })
    const [error] = this.document.errors
    if (!error) {
      this.checkNodes()
      return
    }
    const { line } = this.lines.linePos(error.pos[0])
    if (error.code === 'MULTIPLE_DOCS')
      throw new SourceError({ file, line }, 'the file has more than one YAML document', 'remove the --- line')
    const fix = /\$\{/.test(source.split('\n')[line - 1] ?? '')
      ? 'put quotes around a value that has a variable in it'
      : 'correct the YAML: indent with spaces, give each key once, and quote values that have : or # in them'
    throw new SourceError({ file, line }, error.message, fix)
  }

  /** A path in the file is relative to the file. */
  resolve(path: string): string {
    return resolve(dirname(this.file), path)
  }

  /** The line of the value at `path`, or of the nearest one above it that exists. */
  placeOf(path: Path): Place {
    let node: unknown = this.document.contents
    let offset = 0
    for (const step of path) {
      if (isAlias(node)) node = node.resolve(this.document)
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined
      const found = (pair?.key ?? (isSeq(node) ? node.items[step as number] : undefined)) as Node | undefined
      if (!found) break
      offset = found.range?.[0] ?? offset
      node = pair ? pair.value : found
    }
    return { file: this.file, line: this.lines.linePos(offset).line }
  }

  error(path: Path, problem: string, fix: string): SourceError {
    return new SourceError(this.placeOf(path), problem, fix)
  }

  /** With variables filled in. */
  valueAt(path: readonly string[]): unknown {
    const value = path.reduce((at, key) => (at as Record<string, unknown> | null)?.[key], this.contents())
    return this.expand(value, path)
  }

  /** The value at `path`, checked by `schema`. */
  read<T extends z.ZodType>(schema: T, path: readonly string[] = []): z.output<T> {
    const result = schema.safeParse(this.valueAt(path), { reportInput: true })
    if (result.success) return result.data
    // A misspelt key explains a missing one, so it is reported first.
    const { issues } = result.error
    throw this.explain(
      issues.find(({ code }) => code === 'unrecognized_keys') ?? (issues[0] as z.core.$ZodIssue),
      path,
    )
  }

  /** YAML takes a value that begins with * for an alias, and drops a first word that begins with !. */
  private checkNodes(): void {
    visit(this.document, {
      Node: (_, node) => {
        const place = { file: this.file, line: this.lines.linePos(node.range?.[0] ?? 0).line }
        if (isAlias(node) && !node.resolve(this.document)) {
          const fix = `put &${node.source} before an earlier value, or put quotes around a value that begins with *`
          throw new SourceError(place, `the alias *${node.source} has no anchor`, fix)
        }
        if (node.tag && !/^tag:yaml\.org,2002:(str|seq|map|merge)$/.test(node.tag))
          throw new SourceError(
            place,
            'the value begins with !, which YAML takes for a tag',
            'put quotes around it',
          )
      },
    })
  }

  private contents(): unknown {
    try {
      return this.document.toJS()
    } catch (error) {
      throw this.error([], (error as Error).message, 'use fewer aliases, and give << only mappings')
    }
  }

  private expand(value: unknown, path: Path): unknown {
    if (path.length > 20) throw this.error(path, 'the value contains itself', 'remove the YAML alias')
    if (Array.isArray(value)) return value.map((item, at) => this.expand(item, [...path, at]))
    if (value && typeof value === 'object') {
      return Object.fromEntries(
        Object.entries(value).map(([key, item]) => [key, this.expand(item, [...path, key])]),
      )
    }
    if (typeof value !== 'string') return value
    return value.replace(
      /\$(\$?)\{(\w+)(?::-([^}]*))?\}/g,
      (whole, escaped, name: string, fallback?: string) => {
        if (escaped) return whole.slice(1)
        const found = fallback === undefined ? this.environment[name] : this.environment[name] || fallback
        if (found !== undefined) return found
        throw this.error(
          path,
          `the environment variable ${name} is not set`,
          `set it, or give a default: \${${name}:-value}`,
        )
      },
    )
  }

  private explain(issue: z.core.$ZodIssue, base: Path): SourceError {
    const path = [...base, ...issue.path]
    const name = path.join('.') || 'the file'
    if (issue.code === 'unrecognized_keys') {
      const key = issue.keys[0] as string
      const known = issue.message.split(' ')
      const [near] = nearMatches(key, known)
      const fix = near ? `did you mean "${near}"?` : `use one of: ${known.join(', ')}`
      return this.error([...path, key], `"${key}" is not a setting of ${name}`, fix)
    }
    if (issue.code === 'invalid_type') {
      const kind = KINDS[issue.expected] ?? issue.expected
      if (issue.input === undefined)
        return this.error(path, `${name} is missing`, `add "${String(path.at(-1))}:" with ${kind}`)
      if (issue.input === '' && issue.expected === 'array')
        return this.error(path, `${name} has no value`, 'give it one, or a list such as [a, b]')
      const hint = issue.expected === 'string' ? ', in quotes if it has ": " in it or begins with [ or {' : ''
      return this.error(path, `${name} is not ${kind}`, `write it as ${kind}${hint}`)
    }
    if (issue.code === 'invalid_value') {
      return this.error(
        path,
        `${name} cannot be ${JSON.stringify(issue.input)}`,
        `use one of: ${issue.values.join(', ')}`,
      )
    }
    const at = issue.message.lastIndexOf(' | ')
    if (at < 0) return this.error(path, `${name} ${issue.message}`, 'give it a value, or remove it')
    return this.error(path, `${name} ${issue.message.slice(0, at)}`, issue.message.slice(at + 3))
  }
}
