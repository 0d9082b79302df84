// Small readers for the syntax that all security elements share.

import type { Element } from '../../xml/index.ts'
import { Refusal } from '../refusal.ts'
import { XENC } from './names.ts'

export const malformed = (reason: string) => new Refusal('SECURITY_MALFORMED', reason)

/** A child that may appear once. A second is refused, since two readers might each pick a different one. */
export function optionalChild(parent: Element, ns: string, local: string): Element | undefined {
  const [first, second] = parent.children(ns, local)
  if (second) throw malformed(`<${parent.name}> has more than one ${local}`)
  return first
}

export function requiredChild(parent: Element, ns: string, local: string): Element {
  const child = optionalChild(parent, ns, local)
  if (!child) throw malformed(`<${parent.name}> has no ${local}`)
  return child
}

export function base64Of(element: Element): Buffer {
  const binary = element.binary()
  if (binary) return binary.bytes()
  const text = element.text()
  if (element.firstElement() || /[^A-Za-z0-9+/=\s]/.test(text))
    throw malformed(`<${element.name}> is not base64`)
  return Buffer.from(text, 'base64')
}

/** A CipherReference is never followed. */
export function cipherValueOf(encrypted: Element): Buffer {
  return base64Of(requiredChild(requiredChild(encrypted, XENC, 'CipherData'), XENC, 'CipherValue'))
}

export function integerOf(element: Element, min: number, max: number): number {
  const value = /^\+?\d{1,9}$/.test(element.token()) ? Number(element.token()) : Number.NaN
  if (value >= min && value <= max) return value
  throw malformed(`<${element.name}> must be a whole number from ${min} to ${max}`)
}

const DATE_TIME = /^(\d{4}-\d\d-(\d\d))T(\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)$/

/** An xsd:dateTime in milliseconds. It must have a zone, without which it names no moment. */
export function parseTime(value: string, what: string): number {
  const [, date, day, clock, fraction = '', zone] = DATE_TIME.exec(value) ?? []
  const time = Date.parse(`${date}T${clock}.${fraction.padEnd(3, '0').slice(0, 3)}${zone}`)
  // Date.parse would take 30 February for a day in March.
  if (!Number.isNaN(time) && (Number(day) <= 28 || new Date(`${date}`).getUTCDate() === Number(day)))
    return time
  throw malformed(`${what} is not a date and time with a zone: "${value.slice(0, 40)}"`)
}

export const timeOf = (element: Element) => parseTime(element.token(), `<${element.name}>`)

export const isoTime = (time: number) => new Date(time).toISOString()
