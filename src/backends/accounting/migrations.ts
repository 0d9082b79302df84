import { type DataFile, HELD_WORK_TABLES } from '../kit/index.ts'

/** The accounts and their committed entries, then the seed data. Amounts are in cents. */
export const ACCOUNTING_DATA: DataFile = {
  name: 'accounting',
  migrations: [
    HELD_WORK_TABLES,
    `CREATE TABLE accounts (
       account TEXT NOT NULL PRIMARY KEY,
       balance INTEGER NOT NULL CHECK (balance >= 0)
     ) STRICT;
     CREATE TABLE entries (
       number INTEGER PRIMARY KEY,
       kind TEXT NOT NULL CHECK (kind IN ('charge', 'credit')),
       account TEXT NOT NULL REFERENCES accounts,
       amount INTEGER NOT NULL CHECK (amount > 0),
       reference TEXT
     ) STRICT;`,

    `INSERT INTO accounts VALUES ('AX2345', 1000000), ('AX9001', 50000);`,
  ],
}
