export { type AloneOptions, type DataFile, openData, startAlone, withData } from './alone.ts'
export {
  CallFailed,
  type ClientPort,
  childOf,
  childrenOf,
  clientPort,
  type PartnerPort,
  partnerPort,
  type TransactionalPort,
  textOf,
  transactionalPort,
} from './client-port.ts'
export { HeaderFault, quote, SoapFault } from './fault.ts'
export { FieldError, type Fields, headerOf, type Reader, record } from './fields.ts'
export { type Claim, claimed, HELD_WORK_TABLES, HeldWork, unfinished } from './held-work.ts'
export {
  type Authenticator,
  anyone,
  gatewayIdentity,
  gatewayKeys,
  type Identity,
  type JwksUrl,
} from './identity.ts'
export { type Cents, formatMoney, parseMoney, sum } from './money.ts'
export { type QueuedPort, queuedPort, replyRoute } from './queued-port.ts'
export {
  type Route,
  type RunningServer,
  serve,
} from './server.ts'
export type { Call, Operation, Service } from './service.ts'
export { soapRoute } from './soap-route.ts'
export { type TransactionalService, transactionalRoutes, transactionOf } from './two-phase.ts'
export { boolean, date, integer, matching, money, simple, text, token } from './values.ts'
