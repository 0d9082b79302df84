export const ACTION = 'urn:bench:order'

export const orderOf = (content) =>
  `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body><order xmlns="urn:bench">${content}</order></s:Body></s:Envelope>`

/** An order with as many lines as make up that size: ordinary markup, not one long string. */
export function order(bytes) {
  let lines = ''
  for (let at = 0; lines.length < bytes - 150; at++) {
    lines += `<line no="${at}"><part>P-${10_000 + at}</part><name>Brake disc &amp; pads</name><quantity>${at % 50}</quantity><price>19.95</price></line>`
  }
  return orderOf(lines)
}
