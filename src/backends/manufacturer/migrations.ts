/** The manufacturer's tables, then its seed data. Prices are in cents. */
export const MIGRATIONS = [
  `CREATE TABLE partners (
     organisation TEXT NOT NULL,
     kind TEXT NOT NULL CHECK (kind IN ('dealer', 'supplier')),
     id TEXT NOT NULL PRIMARY KEY,
     UNIQUE (organisation, kind)
   ) STRICT;
   CREATE TABLE parts (
     part_no TEXT NOT NULL PRIMARY KEY,
     description TEXT NOT NULL,
     supplier TEXT NOT NULL REFERENCES partners,
     price INTEGER NOT NULL,
     level INTEGER NOT NULL CHECK (level >= 0),
     threshold INTEGER NOT NULL
   ) STRICT;
   CREATE TABLE orders (
     number INTEGER PRIMARY KEY,
     id TEXT NOT NULL GENERATED ALWAYS AS ('PO-' || number) VIRTUAL,
     dealer TEXT NOT NULL REFERENCES partners,
     reference TEXT,
     status TEXT NOT NULL,
     placed_at TEXT NOT NULL,
     placed_by TEXT NOT NULL,
     message_id TEXT,
     UNIQUE (dealer, message_id)
   ) STRICT;
   CREATE UNIQUE INDEX orders_by_id ON orders (id);
   CREATE TABLE order_lines (
     order_number INTEGER NOT NULL REFERENCES orders,
     position INTEGER NOT NULL,
     part_no TEXT NOT NULL REFERENCES parts,
     quantity INTEGER NOT NULL,
     unit_price INTEGER NOT NULL,
     PRIMARY KEY (order_number, position)
   ) STRICT;`,

  `INSERT INTO partners VALUES
     ('dealer.example', 'dealer', 'D-1001'),
     ('rival-dealer.example', 'dealer', 'D-1002'),
     ('supplier.com', 'supplier', 'S-2001'),
     ('other-supplier.example', 'supplier', 'S-2002');
   INSERT INTO parts VALUES
     ('18440-OFl', 'Oil filter', 'S-2001', 810, 90000, 5000),
     ('31002-BPd', 'Brake pad set', 'S-2001', 4295, 60000, 4000),
     ('72519-GFa', 'Gearbox flange', 'S-2001', 12990, 12, 40),
     ('55871-HLm', 'Headlamp', 'S-2002', 18900, 45, 40),
     ('64230-WBl', 'Wiper blade', 'S-2002', 1135, 800, 200);
   INSERT INTO orders (number, dealer, reference, status, placed_at, placed_by) VALUES
     (5001, 'D-1001', 'Autumn stock', 'delivered', '2005-09-12T09:30:00.000Z', 'alice'),
     (5002, 'D-1001', 'Workshop job 4398', 'shipped', '2005-09-28T14:05:00.000Z', 'alice'),
     (5003, 'D-1002', NULL, 'accepted', '2005-09-30T11:45:00.000Z', 'rupert');
   INSERT INTO order_lines VALUES
     (5001, 0, '18440-OFl', 40, 810),
     (5001, 1, '64230-WBl', 20, 1135),
     (5002, 0, '72519-GFa', 2, 12990),
     (5002, 1, '31002-BPd', 4, 4295),
     (5003, 0, '55871-HLm', 6, 18900);`,
]
