// The logging facility: events in, one way, and out again by user.
import { randomUUID } from 'node:crypto'
import type { Database } from '../../store/database.ts'
import { type Element, parseXml, toXml } from '../../xml/index.ts'
import {
  anyone,
  type Call,
  type DataFile,
  FieldError,
  record,
  type Service,
  SoapFault,
  text,
} from '../kit/index.ts'
import { log } from './events.ts'
import { LOGGING, wsdlFile } from './vocabulary.ts'

export const LOG_DATA: DataFile = {
  name: 'log',
  migrations: [
    `CREATE TABLE entries (
       position INTEGER PRIMARY KEY,
       message_id TEXT NOT NULL UNIQUE,
       user_id TEXT NOT NULL,
       time INTEGER NOT NULL,
       entry TEXT NOT NULL
     ) STRICT;
     CREATE INDEX entries_by_user ON entries (user_id);
     CREATE INDEX entries_by_time ON entries (time)`,
  ],
}

const KEPT_MS = 86_400_000

const readEvent = record((fields) => ({
  userId: fields.one('DemoUserID', text),
  serviceId: fields.one('ServiceID', text),
  eventId: fields.one('EventID', text),
  description: fields.one('EventDescription', text),
  extras: fields.extensions(),
}))

/** A one-way call cannot be given a fault, so what is wrong with it becomes the entry. */
function eventIn(payload: Element): ReturnType<typeof readEvent> {
  try {
    return readEvent(payload)
  } catch (error) {
    if (!(error instanceof FieldError)) throw error
    return {
      userId:
        payload
          .elements()
          .find(({ local }) => local === 'DemoUserID')
          ?.text() ?? '',
      serviceId: 'LoggingFacility.logEvent',
      eventId: 'InvalidEvent',
      description: error.reason,
      extras: [],
    }
  }
}

const readUser = record((fields) => fields.one('DemoUserID', text))

export function loggingService(
  database: Database,
  now: () => number,
  onError: (error: unknown) => void,
): Service<undefined> {
  const logEvent = ({ payload, messageId = randomUUID() }: Call<undefined>) => {
    const { userId, serviceId, eventId, description, extras } = eventIn(payload)
    const time = now()
    const entry = log(
      'LogEntry',
      {},
      log('Timestamp', {}, new Date(time).toISOString()),
      log('ServiceID', {}, serviceId),
      log('EventID', {}, eventId),
      log('EventDescription', {}, description),
      extras.map((extra) => extra.clone()),
    )
    database.transaction(() => {
      database.run('DELETE FROM entries WHERE time < ?', time - KEPT_MS)
      database.run(
        'INSERT INTO entries (message_id, user_id, time, entry) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING',
        messageId,
        userId,
        time,
        toXml(entry),
      )
    })
    return undefined
  }

  const entriesOf = (userId: string) => {
    try {
      return database.all<{ entry: string }>(
        'SELECT entry FROM entries WHERE user_id = ? ORDER BY position',
        userId,
      )
    } catch (error) {
      onError(error)
      const detail = log('getEventsFaultElement', {}, log('Reason', {}, 'RepositoryMissing'))
      throw new SoapFault('Receiver', 'the log cannot be read', detail)
    }
  }

  const getEvents = ({ payload }: Call<undefined>) =>
    log(
      'getEventsResponseElement',
      {},
      entriesOf(readUser(payload)).map(({ entry }) => parseXml(entry)),
    )

  return {
    path: '/logging',
    wsdl: wsdlFile('logging'),
    authenticate: anyone,
    redelivered: true,
    operations: [
      { request: { ns: LOGGING, local: 'logEventRequestElement' }, handle: logEvent },
      { request: { ns: LOGGING, local: 'getEventsRequestElement' }, handle: getEvents },
    ],
  }
}
