// The registry's data and its rules: a publisher changes only what is its own, and every key that is named exists.
import { randomUUID } from 'node:crypto'
import type { Database } from '../../../store/database.ts'
import { type DataFile, quote } from '../../kit/index.ts'
import { uddiFault } from './messages.ts'
import {
  type Assertion,
  type Business,
  type BusinessService,
  GENERAL_KEYWORDS,
  RELATIONSHIPS,
  type Reference,
  type TModel,
} from './model.ts'

export const REGISTRY_DATA: DataFile = {
  name: 'registry',
  migrations: [
    `CREATE TABLE t_models (key TEXT PRIMARY KEY, owner TEXT NOT NULL, name TEXT NOT NULL, description TEXT) STRICT;
     INSERT INTO t_models VALUES
       ('${GENERAL_KEYWORDS}', '', 'uddi-org:general_keywords', NULL),
       ('${RELATIONSHIPS}', '', 'uddi-org:relationships', NULL);
     CREATE TABLE businesses (key TEXT PRIMARY KEY, owner TEXT NOT NULL, name TEXT NOT NULL, description TEXT) STRICT;
     CREATE TABLE services (key TEXT PRIMARY KEY, business TEXT NOT NULL REFERENCES businesses, json TEXT NOT NULL) STRICT;
     CREATE TABLE assertions (
       publisher TEXT NOT NULL,
       source TEXT NOT NULL REFERENCES businesses,
       target TEXT NOT NULL REFERENCES businesses,
       tModelKey TEXT NOT NULL REFERENCES t_models,
       keyName TEXT NOT NULL,
       keyValue TEXT NOT NULL,
       PRIMARY KEY (publisher, source, target, tModelKey, keyName, keyValue)
     ) STRICT`,
  ],
}

interface Row {
  readonly key: string
  readonly owner: string
  readonly name: string
  readonly description: string | null
}

export interface Relationship extends Reference {
  /** The other business. */
  readonly key: string
  readonly name: string
  /** Which end the business that was asked about is. */
  readonly direction: 'fromKey' | 'toKey'
}

const T_MODEL_KEY = /^UUID:[0-9A-F]{8}(?:-[0-9A-F]{4}){3}-[0-9A-F]{12}$/

const newKey = () => randomUUID().toUpperCase()

const unknown = (key: string) => uddiFault('E_invalidKeyPassed', `the key ${quote(key)} is not known`)

function demandOwner({ key, owner }: Row, publisher: string): void {
  if (owner !== publisher) throw uddiFault('E_userMismatch', `${key} is another publisher's`)
}

/** Each change belongs in a transaction. */
export class Records {
  private readonly database: Database

  constructor(database: Database) {
    this.database = database
  }

  business(key: string): Business {
    const { owner, name, description } = this.row('businesses', key)
    const services = this.database.all<{ json: string }>(
      'SELECT json FROM services WHERE business = ? ORDER BY rowid',
      key,
    )
    return {
      key,
      owner,
      name,
      description: description ?? undefined,
      services: services.map(({ json }) => JSON.parse(json)),
    }
  }

  /** Case is ignored. */
  named(name: string, exactly: boolean): Business[] {
    const sql = `SELECT key FROM businesses WHERE lower(${exactly ? 'name' : 'substr(name, 1, length(?1))'}) = lower(?1) ORDER BY name`
    return this.database.all<{ key: string }>(sql, name).map(({ key }) => this.business(key))
  }

  /** Only what the publishers of both businesses have asserted. */
  relationships(key: string): Relationship[] {
    this.row('businesses', key)
    return this.database.all<Relationship>(
      `SELECT other.key, other.name, iif(source = ?1, 'fromKey', 'toKey') AS direction, tModelKey, keyName, keyValue
       FROM assertions AS ours
       JOIN assertions AS theirs USING (source, target, tModelKey, keyName, keyValue)
       JOIN businesses AS own ON own.key = ?1 AND own.owner = ours.publisher
       JOIN businesses AS other ON other.key = iif(source = ?1, target, source) AND other.owner = theirs.publisher
       WHERE ?1 IN (source, target) ORDER BY other.name`,
      key,
    )
  }

  /** The sample's tModels have well-known keys, so unlike a public registry this one lets a new tModel bring its own. */
  saveTModel(owner: string, tModel: TModel): TModel {
    const key = tModel.key || `UUID:${newKey()}`
    if (!T_MODEL_KEY.test(key)) throw unknown(key)
    const earlier = this.database.get<Row>('SELECT * FROM t_models WHERE key = ?', key)
    if (earlier) demandOwner(earlier, owner)
    this.put('t_models', { ...tModel, key }, owner)
    return { ...tModel, key, owner }
  }

  saveBusiness(owner: string, business: Business): Business {
    if (business.key) demandOwner(this.row('businesses', business.key), owner)
    const key = business.key || newKey()
    this.put('businesses', { ...business, key }, owner)
    const kept = business.services.map(
      (service) => this.saveService(owner, { ...service, businessKey: key }).key,
    )
    this.database.run(
      'DELETE FROM services WHERE business = ? AND key NOT IN (SELECT value FROM json_each(?))',
      key,
      JSON.stringify(kept),
    )
    return this.business(key)
  }

  saveService(owner: string, service: BusinessService): BusinessService {
    const { businessKey, bindings, categories } = service
    demandOwner(this.row('businesses', businessKey), owner)
    if (service.key) {
      const earlier = this.database.get<{ business: string }>(
        'SELECT business FROM services WHERE key = ?',
        service.key,
      )
      if (!earlier) throw unknown(service.key)
      demandOwner(this.row('businesses', earlier.business), owner)
    }
    for (const { tModelKey } of [...categories, ...bindings.flatMap(({ instances }) => instances)])
      this.row('t_models', tModelKey)
    const saved = {
      ...service,
      key: service.key || newKey(),
      bindings: bindings.map((binding) => ({ ...binding, key: binding.key || newKey() })),
    }
    this.database.run(
      'INSERT OR REPLACE INTO services VALUES (?, ?, ?)',
      saved.key,
      businessKey,
      JSON.stringify(saved),
    )
    return saved
  }

  setAssertions(publisher: string, assertions: readonly Assertion[]): void {
    this.database.run('DELETE FROM assertions WHERE publisher = ?', publisher)
    for (const { from, to, reference } of assertions) {
      const { tModelKey, keyName, keyValue } = reference
      this.row('t_models', tModelKey)
      if (![from, to].map((key) => this.row('businesses', key).owner).includes(publisher))
        throw uddiFault('E_userMismatch', `neither ${from} nor ${to} is this publisher's`)
      this.database.run(
        'INSERT OR IGNORE INTO assertions VALUES (?, ?, ?, ?, ?, ?)',
        publisher,
        from,
        to,
        tModelKey,
        keyName,
        keyValue,
      )
    }
  }

  private row(table: 'businesses' | 't_models', key: string): Row {
    const row = this.database.get<Row>(`SELECT * FROM ${table} WHERE key = ?`, key)
    if (!row) throw unknown(key)
    return row
  }

  private put(table: 'businesses' | 't_models', { key, name, description }: TModel, owner: string): void {
    this.database.run(
      `INSERT INTO ${table} VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET name = ?3, description = ?4`,
      key,
      owner,
      name,
      description ?? null,
    )
  }
}
