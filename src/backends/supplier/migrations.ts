/** The supplier's ordering application. An answer may come before its order knows its `message_id`. */
export const MIGRATIONS = [
  `CREATE TABLE orders (
     number INTEGER PRIMARY KEY,
     key TEXT NOT NULL UNIQUE,
     part_no TEXT NOT NULL,
     quantity INTEGER NOT NULL,
     placed_at TEXT NOT NULL,
     placed_by TEXT NOT NULL,
     message_id TEXT
   ) STRICT;
   CREATE INDEX orders_waiting ON orders (number) WHERE message_id IS NULL;
   CREATE TABLE answers (
     relates_to TEXT NOT NULL PRIMARY KEY,
     status TEXT NOT NULL CHECK (status IN ('confirmed', 'failed', 'unknown')),
     note TEXT NOT NULL
   ) STRICT;`,

  // What the employee wants from the first plant, if the split is not left to the warehouse.
  'ALTER TABLE orders ADD COLUMN from_first INTEGER;',
]
