// What must be signed, encrypted or present.
import { asymmetric, BODY, ENCRYPTED, NOTE, parts, SECRET, SIGNED, TIMESTAMP } from '../policy.js'
import { editing, named } from '../rig.js'
import { BOTH, MASKED, row } from './row.js'

const bound = (it) => asymmetric(TIMESTAMP) + it
const signed = (it) => bound(SIGNED + it)
const alone = (it) => it

const dropNote = editing((_, message) => named(message.header, 'note').remove())
const dropSecret = editing((_, message) => named(message.payload, 'secret').remove())
const secondNote = editing((_, message) => {
  const note = named(message.header, 'note')
  message.addHeader(note.clone())
  const [, copy] = message.header.children(note.ns, 'note')
  for (const { local, ns } of [...copy.attributes()]) copy.removeAttr(local, ns)
})

export const PROTECTION = [
  row(['SignedParts', 'Body'], 'with an unsigned Body', bound, {
    is: SIGNED,
    reason: /Body> is not signed/,
    ...BOTH,
  }),
  row(['SignedParts', 'Header'], 'with an unsigned header', bound, {
    is: parts('SignedParts', BODY, NOTE),
    instead: SIGNED,
    reason: /<e:note> is not signed/,
    ...BOTH,
  }),
  row('SignedParts', 'with an unsigned header, where no part is named', bound, {
    is: parts('SignedParts'),
    instead: SIGNED,
    reason: /<e:note> is not signed/,
    ...BOTH,
  }),
  row('SignedParts', 'with a second, unsigned header of the name', bound, {
    is: parts('SignedParts', BODY, NOTE),
    wire: secondNote,
    reason: /<e:note> is not signed/,
    ...BOTH,
  }),
  row('SignedParts', 'with only a part of the Body signed', bound, {
    is: SIGNED,
    instead: parts('SignedElements', SECRET),
    reason: /Body> is not signed/,
    ...BOTH,
  }),
  row(['SignedElements', 'XPath'], 'with another element signed', bound, {
    is: parts('SignedElements', SECRET),
    instead: parts('SignedElements', '<sp:XPath>//e:text</sp:XPath>'),
    reason: /<e:secret> is not signed/,
    ...BOTH,
  }),
  row(['EncryptedParts', 'Body'], 'with the Body in the clear', signed, {
    is: ENCRYPTED,
    reason: /Body> is not encrypted/,
    ...BOTH,
  }),
  row('EncryptedParts', 'with the Body in the clear, where no part is named', signed, {
    is: parts('EncryptedParts'),
    reason: /Body> is not encrypted/,
    ...BOTH,
  }),
  row('EncryptedParts', 'with only a part of the Body encrypted', signed, {
    is: ENCRYPTED,
    instead: parts('EncryptedElements', SECRET),
    reason: /Body> is not encrypted/,
    ...BOTH,
    ...MASKED,
  }),
  row(['EncryptedParts', 'Header'], 'with a header in the clear', signed, {
    is: parts('EncryptedParts', NOTE),
    reason: /<e:note> is not encrypted/,
    ...BOTH,
  }),
  row('EncryptedElements', 'with the element in the clear', signed, {
    is: parts('EncryptedElements', SECRET),
    reason: /<e:secret> is not encrypted/,
    ...BOTH,
  }),
  row('EncryptedElements', 'with only its content encrypted', signed, {
    is: parts('EncryptedElements', SECRET),
    instead: parts('ContentEncryptedElements', SECRET),
    reason: /<e:secret> is not encrypted/,
    ...BOTH,
    ...MASKED,
  }),
  row('ContentEncryptedElements', 'with the content in the clear', signed, {
    is: parts('ContentEncryptedElements', SECRET),
    reason: /<e:secret> is not encrypted/,
    ...BOTH,
  }),
  row('RequiredParts', 'without the header', alone, {
    is: parts('RequiredParts', NOTE),
    wire: dropNote,
    reason: /lacks the header \{urn:soapgate:echo\}note/,
    ...BOTH,
  }),
  row('RequiredElements', 'without the element', alone, {
    is: parts('RequiredElements', SECRET),
    wire: dropSecret,
    reason: /lacks \/\/e:secret/,
    ...BOTH,
  }),
].flat()
