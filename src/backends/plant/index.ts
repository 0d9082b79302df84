// What a data folder holds of a plant.
import { withData } from '../kit/index.ts'
import { levelOf } from '../warehouse/fulfil.ts'
import type { Plant } from '../warehouse/vocabulary.ts'
import { plantData } from './migrations.ts'
import { putLevel } from './stock.ts'

export function readStock(dataDirectory: string, plant: Plant, itemNo: string): number | undefined {
  return withData(dataDirectory, plantData(plant), (database) => levelOf(database, itemNo))
}

export function setStock(dataDirectory: string, plant: Plant, itemNo: string, level: number): void {
  withData(dataDirectory, plantData(plant), (database) => putLevel(database, itemNo, level))
}
