import { type DataFile, HELD_WORK_TABLES } from '../kit/index.ts'
import type { Plant } from '../warehouse/vocabulary.ts'

const TABLES = `CREATE TABLE stock (
  item_no TEXT NOT NULL PRIMARY KEY,
  level INTEGER NOT NULL CHECK (level >= 0)
) STRICT;`

const SEEDS: Record<Plant, string> = {
  1: `INSERT INTO stock VALUES ('18440-OFl', 300000), ('31002-BPd', 120000), ('72519-GFa', 400);`,
  2: `INSERT INTO stock VALUES ('18440-OFl', 200000), ('31002-BPd', 80000), ('72519-GFa', 60);`,
}

export const plantData = (plant: Plant): DataFile => ({
  name: `plant-${plant}`,
  migrations: [HELD_WORK_TABLES, TABLES, SEEDS[plant]],
})
