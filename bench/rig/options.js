// What the environment asks of a run.

/** The call is wrong, or the machine lacks something. Its message is all that the user needs. */
export class Unmet extends Error {}

export const SHORT = Boolean(process.env.BENCH_SHORT)

export const wordsOf = (variable) => process.env[variable]?.match(/\S+/g) ?? []

/** The `wanted` names, or all that are `known` if none is. */
export function choose(kind, wanted, known) {
  const unknown = wanted.find((name) => !known.includes(name))
  if (unknown !== undefined)
    throw new Unmet(`There is no ${kind} "${unknown}". Use one of: ${known.join(', ')}.`)
  return wanted.length > 0 ? wanted : known
}

export const chosenBy = (variable, kind, known) =>
  choose(kind, process.env[variable]?.match(/[^\s,]+/g) ?? [], known)

export const WORKERS = process.env.BENCH_WORKERS ? Number(process.env.BENCH_WORKERS) : undefined

export function wantsCxf() {
  const only = process.env.BENCH_ONLY
  if (only && only !== 'gateway') throw new Unmet(`BENCH_ONLY can be "gateway", and not "${only}".`)
  return !only
}
