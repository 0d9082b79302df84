// The stored form of everything durable: a line of JSON with its version, and then any message's bytes.
import { hash } from 'node:crypto'
import { StoreError } from '../../store/index.ts'

const VERSION = 1

export const FOREVER = Number.POSITIVE_INFINITY

export function encode(fields: object, body?: Buffer): Buffer {
  const head = Buffer.from(`${JSON.stringify({ v: VERSION, ...fields })}\n`)
  return body ? Buffer.concat([head, body]) : head
}

export function decode<T>(value: Buffer): { fields: T; body: Buffer } {
  const end = value.indexOf(10)
  const { v, ...fields } = JSON.parse(value.toString('utf8', 0, end))
  if (v !== VERSION)
    throw new StoreError('format', `A stored record has the format ${v}, which a newer gateway wrote.`)
  return { fields, body: value.subarray(end + 1) }
}

/** A name of 32 hex digits for anything that JSON can hold. */
export const nameOf = (...parts: unknown[]) => hash('sha256', JSON.stringify(parts)).slice(0, 32)

/** The same in the form of a UUID, of version 8: one whose bits its maker defines. */
export const uuidOf = (...parts: unknown[]) =>
  nameOf(...parts).replace(/(.{8})(.{4}).(.{3}).(.{3})/, '$1-$2-8$3-8$4-')

/** A key that sorts by number within its lane. */
export const keyIn = (lane: string, number: number) => `${lane}/${String(number).padStart(16, '0')}`

export const laneOf = (key: string) => key.slice(0, key.indexOf('/'))
