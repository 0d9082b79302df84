// Says what a backend or an application would read in a message. It uses none of the gateway's own XML code.
import { SaxesParser } from 'saxes'

const XMLNS = 'http://www.w3.org/2000/xmlns/'

/** The content of every Body and every header block, by expanded names. Throws unless `xml` is well-formed. */
export function meaningOf(xml) {
  const parser = new SaxesParser({ xmlns: true })
  const open = [{ content: [] }]
  const text = (more) => {
    const { content } = open.at(-1)
    content.push(typeof content.at(-1) === 'string' ? content.pop() + more : more)
  }
  parser.on('opentag', ({ uri, local, attributes }) => {
    const values = Object.values(attributes)
      .filter((one) => one.uri !== XMLNS)
      .map((one) => `{${one.uri}}${one.local}=${one.value}`)
    const element = { uri, local, attributes: values.sort(), content: [] }
    open.at(-1).content.push(element)
    open.push(element)
  })
  parser.on('closetag', () => open.pop())
  parser.on('text', text)
  parser.on('cdata', text)
  // To many a reader, a comment ends a value.
  parser.on('comment', (comment) => open.at(-1).content.push({ comment }))
  parser.write(xml).close()
  const parts = open[0].content.find((one) => one.local).content
  return {
    bodies: parts.filter((one) => one.local && one.local !== 'Header'),
    headers: parts.filter((one) => one.local === 'Header').flatMap(({ content }) => content),
  }
}

/** All that the signed scenarios vouch for: the Body, the caller, and at one port each the Account header and the attachments. */
export function signedContentOf({ port, xml, attachments, token }) {
  const { bodies, headers } = meaningOf(xml)
  const { iat, exp, ...caller } = token ? JSON.parse(Buffer.from(token.split('.')[1], 'base64url')) : {}
  const accounts = headers.filter(
    ({ uri, local }) => port === 'header' && uri === 'urn:fuzz' && local === 'Account',
  )
  return JSON.stringify({ port, bodies, accounts, attachments, caller })
}
