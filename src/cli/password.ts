import { text } from 'node:stream/consumers'
import type { Command } from 'commander'
import { hashPassword } from '../policies/security/users.ts'

/** The password is not an argument, since those show in process lists and in the shell's history. */
export async function printPasswordHash(_: unknown, command: Command): Promise<void> {
  if (process.stdin.isTTY) console.error('Type the password, then Enter and Ctrl-D:')
  const password = (await text(process.stdin)).replace(/\r?\n$/, '')
  if (password === '') command.error('error: there is no password on standard input')
  console.log(await hashPassword(password))
}
