import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createAuthority, toPkcs12 } from '../../src/pki/index.ts'

const DAY = 24 * 60 * 60 * 1000

let keys

/**
 * RSA-2048 keys for tests, the same at every call in one process. Each is an `Issued` with the subject
 * `CN=<name>,O=soapgate tests`, plus `certFile`, `keyFile` and `p12File` (password `changeit`, the name as
 * alias). A key is generated when it is first asked for, so take only those that you need.
 */
export function testKeys() {
  keys ??= makeKeys()
  return keys
}

function makeKeys() {
  const dir = temporaryFolder()
  const subject = (name) => `CN=${name},O=soapgate tests`
  let count = 0

  const withFiles = (name, issued) => {
    const stem = join(dir, `${name.replace(/\W/g, '_')}-${++count}`)
    const save = (extension, content) => {
      writeFileSync(`${stem}.${extension}`, content, { mode: 0o600 })
      return `${stem}.${extension}`
    }
    Object.assign(issued, { certFile: save('crt', issued.certPem), keyFile: save('key', issued.keyPem) })
    return lazily(issued, { p12File: () => save('p12', toPkcs12(issued, 'changeit', name)) })
  }
  const root = (name) => withFiles(name, createAuthority(subject(name)))
  const issue = (name, options) => withFiles(name, all.ca.issue(subject(name), options))

  const all = lazily(
    { dir, issue },
    {
      ca: () => root('ca'),
      service: () => issue('service'),
      client: () => issue('client'),
      other: () => issue('other'),
      strangerCa: () => root('strangerCa'),
      stranger: () => withFiles('stranger', all.strangerCa.issue(subject('stranger'))),
      expired: () => issue('expired', { notBefore: Date.now() - 30 * DAY, notAfter: Date.now() - DAY }),
      signOnly: () => issue('signOnly', { keyUsage: ['digitalSignature'] }),
      encryptOnly: () => issue('encryptOnly', { keyUsage: ['keyEncipherment'] }),
      tls: () => issue('tls', { hosts: ['localhost', '127.0.0.1'] }),
    },
  )
  return all
}

function lazily(target, makers) {
  for (const [name, make] of Object.entries(makers)) {
    let value
    Object.defineProperty(target, name, { enumerable: true, get: () => (value ??= make()) })
  }
  return target
}

function temporaryFolder() {
  const dir = mkdtempSync(join(tmpdir(), 'soapgate-keys-'))
  const remove = () => rmSync(dir, { recursive: true, force: true })
  process.once('exit', remove)
  // vitest ends its workers with a signal, which skips the exit event.
  process.once('SIGTERM', () => {
    remove()
    process.kill(process.pid, 'SIGTERM')
  })
  return dir
}
