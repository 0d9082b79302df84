import { type DataFile, HELD_WORK_TABLES } from '../kit/index.ts'

/** An account's profile is its purchases. `machines` is JSON. */
export const PROFILE_DATA: DataFile = {
  name: 'profile',
  migrations: [
    HELD_WORK_TABLES,
    `CREATE TABLE purchases (
       number INTEGER PRIMARY KEY,
       account TEXT NOT NULL,
       reference TEXT NOT NULL,
       machines TEXT NOT NULL
     ) STRICT;`,
  ],
}
