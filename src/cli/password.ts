import { buffer } from 'node:stream/consumers'
import type { Command } from 'commander'
import { hashPassword } from '../policies/security/users.ts'
import { decodeText, XmlError } from '../xml/index.ts'

/** The password is not an argument, since those show in process lists and in the shell's history. */
export async function printPasswordHash(command: Command): Promise<void> {
  if (process.stdin.isTTY) console.error('Type the password, then Enter and Ctrl-D:')
  let password: string
  try {
    password = decodeText(await buffer(process.stdin)).replace(/\r?\n$/, '')
  } catch (error) {
    if (!(error instanceof XmlError)) throw error
    return command.error('error: the password is not valid UTF-8')
  }
  if (/[\r\n]/.test(password)) command.error('error: there is more than one line on standard input')
  if (password === '') command.error('error: there is no password on standard input')
  console.log(await hashPassword(password))
}
