// A reload of all workers or of none. One reads the files, all build the config from what it read, one records it,
// and only then does any put it into force.
import type { ConfigRecord } from '../../audit/index.ts'
import type { Member } from './member.ts'
import type { Loaded, Refused } from './protocol.ts'

/** A refusal has no record if no worker was left to write one. */
export type Outcome = Loaded | (Refused & { readonly record: ConfigRecord | undefined })

export async function reloadAll(members: readonly Member[]): Promise<Outcome> {
  const read = await prepareAll(members)
  const reason = 'reason' in read ? read.reason : await commitAll(members)
  if (reason === undefined) return read as Loaded
  await Promise.allSettled(members.map((member) => member.step(member.channel.ask('abandon'))))
  let record: ConfigRecord | undefined
  for (const member of members)
    record ??= await member.step(member.channel.ask('recordRefusal', reason)).catch(() => undefined)
  return { reason, inputs: read.inputs, record }
}

/** A worker that ends here counts as a refusal, since the config may be what ended it. */
async function prepareAll([first, ...others]: readonly Member[]): Promise<Loaded | Refused> {
  const prepare = (member: Member, files: Loaded['files']) =>
    member
      .step(member.channel.ask('prepare', files))
      .catch(({ message }: Error): Refused => ({ reason: message, inputs: [] }))
  const read = await prepare(first as Member, new Map())
  if ('reason' in read) return read
  const copies = await Promise.all(others.map((member) => prepare(member, read.files)))
  const refused = copies.find((one) => 'reason' in one)
  return refused ? { ...refused, inputs: read.inputs } : read
}

/** Returns why it failed, if it did. Once the config is recorded, a worker that cannot follow is replaced. */
async function commitAll(members: readonly Member[]): Promise<string | undefined> {
  const commit = (member: Member, record: boolean) =>
    member.step(member.channel.ask('commit', record)).catch((error: Error) => {
      member.kill()
      return error
    })
  let failure = ''
  for (const [at, member] of members.entries()) {
    const result = await commit(member, true)
    if (typeof result === 'string') return result
    if (result) failure = result.message
    else return void (await Promise.all(members.slice(at + 1).map((other) => commit(other, false))))
  }
  return failure
}
