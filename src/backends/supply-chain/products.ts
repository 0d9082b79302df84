// The sample's catalog and its stock. Every order starts from this stock, so no order changes it.
import type { Database } from '../../store/database.ts'
import type { Cents, DataFile } from '../kit/index.ts'
import type { Letter, Role } from './vocabulary.ts'

export const PRODUCTS_DATA: DataFile = {
  name: 'products',
  migrations: [
    `CREATE TABLE products (
       id TEXT PRIMARY KEY,
       category TEXT NOT NULL,
       brand TEXT NOT NULL,
       maker TEXT,
       cents INTEGER NOT NULL,
       description TEXT NOT NULL
     ) STRICT;
     INSERT INTO products VALUES
       ('605001', 'TV', 'BrandA', 'A', 29995, 'A 24-inch set for the kitchen or the study'),
       ('605002', 'TV', 'BrandB', 'B', 149999, 'A flat 32-inch screen that hangs on the wall'),
       ('605003', 'TV', 'BrandC', 'C', 572598, 'A 50-inch home cinema with its own speakers'),
       ('605004', 'VCR', 'BrandA', 'A', 19995, 'Records eight programmes while you are away'),
       ('605005', 'VCR', 'BrandB', 'B', 40000, 'Stereo sound and a steady still picture'),
       ('605006', 'VCR', 'BrandC', 'C', 94999, 'Two decks, for editing from tape to tape'),
       ('605007', 'DVD', 'BrandA', 'A', 10000, 'A slim player for films and music'),
       ('605008', 'DVD', 'BrandB', 'B', 20000, 'Holds five discs, and remembers where you stopped'),
       ('605009', 'DVD', 'BrandC', 'C', 25000, 'Surround sound from six outputs'),
       ('605010', 'TV', 'Brand4', NULL, 14999, 'A portable set that nobody makes any more');

     CREATE TABLE warehouse_stock (
       role TEXT NOT NULL,
       product TEXT NOT NULL REFERENCES products,
       level INTEGER NOT NULL,
       minimum INTEGER NOT NULL,
       maximum INTEGER NOT NULL,
       PRIMARY KEY (role, product)
     ) STRICT;
     INSERT INTO warehouse_stock VALUES
       ('WarehouseA', '605001', 10, 5, 25), ('WarehouseB', '605001', 30, 5, 55), ('WarehouseC', '605001', 45, 5, 55),
       ('WarehouseA', '605002', 7, 4, 20), ('WarehouseB', '605002', 10, 4, 20), ('WarehouseC', '605002', 20, 4, 20),
       ('WarehouseA', '605003', 15, 10, 50), ('WarehouseB', '605003', 15, 10, 50), ('WarehouseC', '605003', 15, 10, 50),
       ('WarehouseA', '605004', 55, 10, 70), ('WarehouseB', '605004', 70, 10, 70), ('WarehouseC', '605004', 11, 10, 70),
       ('WarehouseA', '605005', 10, 5, 10), ('WarehouseB', '605005', 10, 5, 10), ('WarehouseC', '605005', 10, 5, 10),
       ('WarehouseA', '605006', 20, 5, 20), ('WarehouseB', '605006', 20, 5, 20), ('WarehouseC', '605006', 20, 5, 20),
       ('WarehouseA', '605007', 70, 30, 100), ('WarehouseB', '605007', 30, 30, 100), ('WarehouseC', '605007', 85, 30, 100),
       ('WarehouseA', '605008', 25, 10, 50), ('WarehouseB', '605008', 35, 10, 50), ('WarehouseC', '605008', 45, 10, 50),
       ('WarehouseA', '605009', 20, 20, 50), ('WarehouseB', '605009', 30, 20, 50), ('WarehouseC', '605009', 40, 20, 50);

     CREATE TABLE manufacturer_stock (
       product TEXT PRIMARY KEY REFERENCES products,
       level INTEGER NOT NULL,
       minimum INTEGER NOT NULL,
       maximum INTEGER NOT NULL
     ) STRICT;
     INSERT INTO manufacturer_stock VALUES
       ('605001', 10, 5, 25), ('605002', 5, 5, 10), ('605003', 15, 10, 50),
       ('605004', 70, 5, 100), ('605005', 10, 5, 10), ('605006', 20, 5, 20),
       ('605007', 70, 30, 100), ('605008', 35, 10, 50), ('605009', 40, 20, 50)`,
  ],
}

export interface Product {
  readonly id: string
  readonly category: string
  readonly brand: string
  /** A product that nobody makes cannot be ordered. */
  readonly maker: Letter | null
  readonly price: Cents
  readonly description: string
}

export interface Stock {
  readonly id: string
  readonly maker: Letter
  readonly price: Cents
  level: number
  readonly minimum: number
  readonly maximum: number
}

function byId<T extends { id: string; price: Cents }>(database: Database, sql: string, ...params: string[]) {
  const rows = database.all<T & { cents: number }>(sql, ...params)
  return new Map<string, T>(rows.map((row) => [row.id, { ...row, price: BigInt(row.cents) }]))
}

export const catalogOf = (database: Database) => byId<Product>(database, 'SELECT * FROM products ORDER BY id')

const STOCK = 'SELECT id, maker, cents, level, minimum, maximum FROM products'

/** A copy for one order to draw on. */
export const warehouseStock = (database: Database, role: Role) =>
  byId<Stock>(database, `${STOCK} JOIN warehouse_stock ON product = id WHERE role = ?`, role)

/** Likewise. */
export const manufacturerStock = (database: Database, maker: Letter) =>
  byId<Stock>(database, `${STOCK} JOIN manufacturer_stock ON product = id WHERE maker = ?`, maker)

/** Such as `6 of 605001, 18 of 605002`. */
export const listOf = (lines: readonly { readonly id: string; readonly quantity: number }[]) =>
  lines.map(({ id, quantity }) => `${quantity} of ${id}`).join(', ') || 'nothing'
