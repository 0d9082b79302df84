import { EventEmitter } from 'node:events'
import type { ConfigRecord, ExchangeRecord } from '../audit/index.ts'

/** What a gateway hands to its audit log, for whoever watches. A listener must be quick, and must not throw. */
export class GatewayEvents extends EventEmitter<{ exchange: [ExchangeRecord]; config: [ConfigRecord] }> {}
