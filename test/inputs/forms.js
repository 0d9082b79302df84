// The ways in which the same XML gets saved, sent and laid out.
import { parseXml, toXml } from '../../src/xml/index.ts'

const undeclared = (xml) => xml.replace(/^<\?xml.*?\?>/, '')
const declared = (encoding, xml) => `<?xml version="1.0" encoding="${encoding}"?>${undeclared(xml)}`
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le')

/** For any text. */
export const TEXT_FORMS = {
  'UTF-8 with a byte-order mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE with CRLF': (text) => utf16(text.replaceAll('\n', '\r\n')),
  'UTF-16BE': (text) => utf16(text).swap16(),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
}

/** For XML that has nothing beyond Latin-1 but the euro sign. */
export const XML_FORMS = {
  ...TEXT_FORMS,
  'windows-1252': (xml) => Buffer.from(declared('windows-1252', xml).replaceAll('€', '\x80'), 'latin1'),
  'ISO-8859-15': (xml) => Buffer.from(declared('ISO-8859-15', xml).replaceAll('€', '\xa4'), 'latin1'),
  'ASCII with references': (xml) =>
    Buffer.from(declared('US-ASCII', xml).replace(/[^\0-~]/gu, (one) => `&#${one.codePointAt(0)};`)),
}

const isUri = (value) => /^(https?:|urn:|uuid:|#)\S+$/.test(value)

/** Puts line breaks around each URI, number and time, and into base64, in the elements that `picks` takes. */
export function loosen(xml, picks = () => true) {
  const root = parseXml(xml)
  root.walk((element) => {
    if (!picks(element)) return
    for (const { ns, local, value } of element.attributes())
      if (isUri(value)) element.setAttr(local, ` ${value}\n  `, ns)
    const text = element.firstElement() ? '' : element.text()
    if (/^[\w+/]{20,}=*$/.test(text) && !/^\d+$/.test(text))
      element.setNodes([text.replace(/.{1,16}/g, '\r\n\t$&')])
    else if (isUri(text) || /^(\d[\d:.TZ-]*|CN=.*)$/.test(text)) element.setNodes([`\n    ${text}\n  `])
  })
  return toXml(root)
}
