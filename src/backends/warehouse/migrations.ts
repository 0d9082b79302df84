/** The central warehouse's tables, then its seed data. `orders.number` is the order of arrival. */
export const MIGRATIONS = [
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
]
