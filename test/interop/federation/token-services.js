// The two token services, each with the settings that the other stack's client needs to reach it.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { keyEntry, runGateway, writeConfig } from '../../support/gateway.js'
import { testKeys } from '../../support/keys.js'
import {
  ADDRESSING,
  asymmetric,
  ENCRYPTED,
  policy,
  SIGNED,
  supporting,
  transport,
  username,
  wss11,
} from '../stacks/policies.js'
import { TRUST, trustAssertion } from './cxf-rows.js'

export const AUDIENCE = 'urn:example:orders'
export const STS_ISSUER = 'https://sts.example'
export const CLIENT_ISSUER = 'https://dealer.example'

/** It is not the relying party's key, nor the client's. */
export const stsKey = () => testKeys().other

export const stsIssuer = () => ({ name: STS_ISSUER, cert: stsKey().certFile, roles: { buyer: ['buyer'] } })

/** The client as an issuer of its own, which signs with its key and may vouch. */
export function clientIssuer() {
  const { certFile } = testKeys().client
  return { name: CLIENT_ISSUER, cert: certFile, senders: [certFile], roles: { buyer: ['Purchasing'] } }
}

/** What CXF's client says of the user ann. */
export function assertionOfAnn(confirmation, audience = AUDIENCE) {
  const { client } = testKeys()
  return {
    issuer: CLIENT_ISSUER,
    subject: 'ann',
    roles: ['Purchasing'],
    audience,
    confirmation,
    signer: confirmation === 'sender-vouches' ? undefined : client,
    holderCertFile: confirmation === 'holder-of-key' ? client.certFile : undefined,
  }
}

function stsPolicy({ stsTls, onBehalfOf }) {
  const protection = stsTls
    ? [transport(), supporting('Signed', username())]
    : [asymmetric(), !onBehalfOf && supporting('SignedEncrypted', username()), SIGNED, ENCRYPTED]
  return policy(protection, wss11(), trustAssertion('1.3'), ADDRESSING)
}

/** Starts the gateway's token service. `forCxf` are the settings of CXF's client for it. */
export async function startOurSts(row, options) {
  const keys = testKeys()
  const sts = {
    path: '/sts',
    key: 'sts',
    policies: row.stsTls ? ['sts.xml'] : ['DSig', 'Encrypt', ...(row.onBehalfOf ? [] : ['UsernameToken'])],
    ...(row.onBehalfOf && { audience: STS_ISSUER, issuers: [clientIssuer()] }),
    tokenService: {
      issuer: STS_ISSUER,
      relyingParties: [{ audience: AUDIENCE, cert: keys.service.certFile, encrypt: row.encryptToken }],
    },
  }
  const config = {
    keys: { sts: keyEntry(stsKey()) },
    ...(row.stsTls && { listen: { public: { address: '127.0.0.1:0', key: 'tls' } } }),
    ports: { sts },
  }
  const gateway = await runGateway(writeConfig(config, { 'sts.xml': stsPolicy(row) }), options)
  const forCxf = {
    wsdl: `${gateway.url('sts')}?wsdl`,
    portName: row.trust === '2005/02' ? 'Soap11Trust2005' : 'Soap11',
    key: keys.client,
    trust: [keys.ca.certFile],
    peerCertFile: stsKey().certFile,
    username: 'joe',
    password: 'secret',
    signatureAlgorithm: 'sha256',
    onBehalfOf: row.onBehalfOf && assertionOfAnn('bearer', STS_ISSUER),
  }
  return { ...gateway, forCxf }
}

/** Starts CXF's STS for the current test. `port` is a client port that reaches it. */
export async function startCxfSts(cxf, row) {
  const keys = testKeys()
  const wsdl = join(keys.dir, 'sts.wsdl')
  writeFileSync(wsdl, stsWsdl(stsPolicy(row)))
  const sts = await cxf.serve({
    wsdl,
    key: stsKey(),
    trust: [keys.ca.certFile, keys.client.certFile],
    users: { joe: 'secret' },
    tls: row.stsTls && { key: keys.tls },
    tokenService: {
      issuer: STS_ISSUER,
      audience: AUDIENCE,
      certFile: keys.service.certFile,
      encrypt: Boolean(row.encryptToken),
    },
  })
  onTestFinished(sts.stop)
  const port = {
    partner: sts.url,
    wsdl,
    key: 'client',
    peer: stsKey().certFile,
    username: 'joe',
    password: 'secret',
  }
  return { ...sts, port }
}

const WST = TRUST['1.3']

const stsWsdl = (attached) => `<definitions xmlns="http://schemas.xmlsoap.org/wsdl/"
    xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:wsam="http://www.w3.org/2007/05/addressing/metadata" xmlns:t="${WST}" targetNamespace="${WST}">
  <types>
    <xs:schema targetNamespace="${WST}">
      <xs:element name="RequestSecurityToken" type="xs:anyType"/>
      <xs:element name="RequestSecurityTokenResponseCollection" type="xs:anyType"/>
    </xs:schema>
  </types>
  <message name="Request"><part name="request" element="t:RequestSecurityToken"/></message>
  <message name="Response"><part name="response" element="t:RequestSecurityTokenResponseCollection"/></message>
  <portType name="Sts">
    <operation name="Issue">
      <input message="t:Request" wsam:Action="${WST}/RST/Issue"/>
      <output message="t:Response" wsam:Action="${WST}/RSTRC/IssueFinal"/>
    </operation>
  </portType>
  <binding name="StsBinding" type="t:Sts">
    ${attached}
    <soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>
    <operation name="Issue">
      <soap:operation soapAction="${WST}/RST/Issue"/>
      <input><soap:body use="literal"/></input>
      <output><soap:body use="literal"/></output>
    </operation>
  </binding>
  <service name="StsService">
    <port name="StsPort" binding="t:StsBinding"><soap:address location="http://127.0.0.1/sts"/></port>
  </service>
</definitions>`
