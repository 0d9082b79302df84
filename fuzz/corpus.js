// Makes the genuine messages, by letting each client port call its service port. Keys, ids and nonces are new each
// time, so the folder is what replays a case byte for byte.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { deserialize, serialize } from 'node:v8'
import { pack, packageType, partsOf } from './mime.js'
import { signedContentOf } from './oracle.js'
import { BACKEND, GATEWAY, SCENARIOS, writeConfig } from './ports.js'
import { World } from './world.js'

export const HEADERS = { 'content-type': 'text/xml; charset=utf-8', soapaction: '"urn:fuzz:order"' }

export const order = (quantity) =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Header><f:Account xmlns:f="urn:fuzz">1001</f:Account></s:Header><s:Body><order xmlns="urn:fuzz" rush="no"><part>Disc &amp; pads</part><quantity>${quantity}</quantity><secret>${Buffer.alloc(48, quantity).toString('base64')}</secret></order></s:Body></s:Envelope>`

const RM = 'http://docs.oasis-open.org/ws-rx/wsrm/200702'

/** What a client port would send only much later or never: a request for an answer by callback, and a sequence's end. */
async function furtherSteps(world, { path, body }) {
  const text = body.toString()
  const [identifier] = /<wsrm:Identifier>.*?<\/wsrm:Identifier>/.exec(text)
  const replyTo = `<ReplyTo xmlns="http://www.w3.org/2005/08/addressing"><Address>${BACKEND}/callback</Address><ReferenceParameters><Ticket xmlns="urn:fuzz">7</Ticket></ReferenceParameters></ReplyTo>`
  const control = (name) =>
    text
      .replace(/<wsrm:Sequence .*<\/wsrm:AckRequested>/, '')
      .replace('>urn:fuzz:order<', `>${RM}/${name}<`)
      .replace(
        /<order .*<\/order>/,
        `<wsrm:${name} xmlns:wsrm="${RM}">${identifier}<wsrm:LastMsgNumber>3</wsrm:LastMsgNumber></wsrm:${name}>`,
      )
  const third = text.replace('Number>2<', 'Number>3<').replace('</s:Header>', `${replyTo}$&`)
  for (const message of [third, control('CloseSequence'), control('TerminateSequence')]) {
    await world.post(GATEWAY, path, { ...HEADERS, soapaction: '""' }, Buffer.from(message))
    await world.settle()
  }
}

async function record(folder) {
  writeConfig(folder)
  const now = Date.now()
  const world = await World.open(folder, now, '10m')
  const wire = []
  const genuine = new Set()
  // The last two are reached through others.
  for (const name of Object.keys(SCENARIOS).filter((one) => one !== 'atomic' && one !== 'sts')) {
    world.reset(new Map())
    world.intercept = async (request, call) => {
      const seen = { ...request, state: world.store.save() }
      wire.push(seen)
      seen.reply = await call()
      return seen.reply
    }
    for (const quantity of [3, 5]) {
      const [headers, text] = SCENARIOS[name].attachments
        ? [{ ...HEADERS, 'content-type': packageType(true) }, pack(partsOf(order(quantity), true))]
        : [HEADERS, order(quantity)]
      const { status, body } = await world.call('internal', `/${name}`, headers, Buffer.from(text))
      // A sequence carries the message on after the application has its answer.
      for (
        let turn = 0;
        turn < 1000 && !world.deliveries.some(({ xml }) => xml.includes(`>${quantity}<`));
        turn++
      )
        await nextTurn()
      await world.settle()
      if (status >= 300 || world.deliveries.length === 0 || world.problems.length > 0)
        throw new Error(`the scenario "${name}" does not work: ${world.problems} ${body}`)
    }
    if (name === 'sequence')
      await furtherSteps(
        world,
        wire.findLast(({ body }) => body.includes('MessageNumber')),
      )
    for (const delivery of world.deliveries) genuine.add(signedContentOf(delivery))
  }
  const failed = wire.find(({ reply }) => !(reply?.status < 300))
  if (failed) throw new Error(`a genuine message to ${failed.path} was refused: ${failed.reply?.body}`)
  return { now, wire, genuine }
}

export async function corpusIn(folder) {
  const file = join(folder, 'corpus.bin')
  if (!existsSync(file)) writeFileSync(file, serialize(await record(folder)), { mode: 0o600 })
  return deserialize(readFileSync(file))
}
