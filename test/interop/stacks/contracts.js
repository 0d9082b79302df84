// Variants of the echo service's WSDL.
import { readFileSync } from 'node:fs'
import { ECHO_NS } from '../../support/backend.js'
import { ECHO_WSDL, SOAP12 } from '../../support/gateway.js'

const echo = readFileSync(ECHO_WSDL, 'utf8')

export const SOAP_12 = { text: echo.replace('/wsdl/soap/"', '/wsdl/soap12/"'), soap: SOAP12 }

export const RPC = {
  text: echo
    .replace('style="document"', 'style="rpc"')
    .replaceAll('<soap:body ', `<soap:body namespace="${ECHO_NS}" `)
    .replace(
      /<wsdl:part name="parameters" element="tns:(?!rejected)\w+"\/>/g,
      '<wsdl:part name="text" type="xs:string"/><wsdl:part name="secret" type="xs:string"/>',
    ),
  payload: (text, operation) =>
    `<e:${operation} xmlns:e="${ECHO_NS}"><text>${text}</text><secret>classified</secret></e:${operation}>`,
}
