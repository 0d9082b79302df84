import { type DataFile, HELD_WORK_TABLES } from '../kit/index.ts'

/** `orders.number` is the order of arrival. `stock` serves a warehouse that has no plants. */
const MIGRATIONS = [
  `CREATE TABLE stock (
     item_no TEXT NOT NULL PRIMARY KEY,
     level INTEGER NOT NULL CHECK (level >= 0)
   ) STRICT;
   CREATE TABLE orders (
     number INTEGER PRIMARY KEY,
     sender TEXT NOT NULL,
     message_id TEXT,
     date TEXT NOT NULL,
     originator TEXT NOT NULL,
     customer_id TEXT NOT NULL,
     item_no TEXT NOT NULL,
     quantity INTEGER NOT NULL,
     refusal TEXT,
     explanation TEXT,
     UNIQUE (sender, message_id)
   ) STRICT;`,

  `INSERT INTO stock VALUES ('18440-OFl', 500000), ('31002-BPd', 200000), ('72519-GFa', 50000);`,

  HELD_WORK_TABLES,

  `ALTER TABLE orders ADD COLUMN from_first INTEGER;
   CREATE TABLE last_order (number INTEGER NOT NULL) STRICT;
   INSERT INTO last_order SELECT coalesce(max(number), 0) FROM orders;`,
]

export const WAREHOUSE_DATA: DataFile = { name: 'warehouse', migrations: MIGRATIONS }
