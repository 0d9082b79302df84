import type { DataFile } from '../kit/index.ts'

/** The catalogue and one table for each check, then their seed data. Prices are in cents. */
const MIGRATIONS = [
  `CREATE TABLE products (
     code TEXT NOT NULL PRIMARY KEY,
     kind TEXT NOT NULL CHECK (kind IN ('machine model', 'service pack')),
     description TEXT NOT NULL,
     price INTEGER NOT NULL
   ) STRICT;
   CREATE TABLE pack_models (
     pack TEXT NOT NULL REFERENCES products,
     model TEXT NOT NULL REFERENCES products,
     PRIMARY KEY (pack, model)
   ) STRICT;
   CREATE TABLE pack_relations (
     pack TEXT NOT NULL REFERENCES products,
     relation TEXT NOT NULL CHECK (relation IN ('needs', 'excludes')),
     other TEXT NOT NULL REFERENCES products,
     PRIMARY KEY (pack, other)
   ) STRICT;
   CREATE TABLE pack_countries (
     pack TEXT NOT NULL REFERENCES products,
     country TEXT NOT NULL,
     PRIMARY KEY (pack, country)
   ) STRICT;
   CREATE TABLE pack_time_limits (
     pack TEXT NOT NULL PRIMARY KEY REFERENCES products,
     days INTEGER NOT NULL
   ) STRICT;`,

  `INSERT INTO products VALUES
     ('LAPTOP-14', 'machine model', 'Laptop, 14 inches', 44900),
     ('PRINTER-20', 'machine model', 'Laser printer', 16995),
     ('SERVER-2U', 'machine model', 'Rack server', 239900),
     ('ONSITE-3Y', 'service pack', 'On-site repair for three years', 8990),
     ('DAMAGE-3Y', 'service pack', 'Accidental damage cover for three years', 5995),
     ('EXCHANGE-2Y', 'service pack', 'Exchange by post for two years', 3120),
     ('PHONE-1Y', 'service pack', 'Telephone help for one year', 1999);
   INSERT INTO pack_models VALUES
     ('ONSITE-3Y', 'LAPTOP-14'), ('ONSITE-3Y', 'SERVER-2U'),
     ('DAMAGE-3Y', 'LAPTOP-14'),
     ('EXCHANGE-2Y', 'LAPTOP-14'), ('EXCHANGE-2Y', 'PRINTER-20'),
     ('PHONE-1Y', 'LAPTOP-14'), ('PHONE-1Y', 'PRINTER-20'), ('PHONE-1Y', 'SERVER-2U');
   INSERT INTO pack_relations VALUES
     ('DAMAGE-3Y', 'needs', 'ONSITE-3Y'),
     ('EXCHANGE-2Y', 'excludes', 'DAMAGE-3Y');
   INSERT INTO pack_countries VALUES
     ('ONSITE-3Y', 'DE'), ('ONSITE-3Y', 'GB'), ('ONSITE-3Y', 'US'),
     ('DAMAGE-3Y', 'DE'), ('DAMAGE-3Y', 'US'),
     ('EXCHANGE-2Y', 'CA'), ('EXCHANGE-2Y', 'DE'), ('EXCHANGE-2Y', 'GB'), ('EXCHANGE-2Y', 'US'),
     ('PHONE-1Y', 'CA'), ('PHONE-1Y', 'GB'), ('PHONE-1Y', 'US');
   INSERT INTO pack_time_limits VALUES
     ('ONSITE-3Y', 90),
     ('DAMAGE-3Y', 30),
     ('EXCHANGE-2Y', 365);`,
]

export const SERVICE_PACKS_DATA: DataFile = { name: 'service-packs', migrations: MIGRATIONS }
