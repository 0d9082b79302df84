import { CallFailed, type ClientPort, childrenOf, textOf } from '../kit/index.ts'
import { type Plant, wh } from '../warehouse/vocabulary.ts'

/** Each item's level. Undefined for a plant that did not answer. */
export type Levels = ReadonlyMap<string, number> | undefined

export type PlantStock = Readonly<Record<Plant, Levels>>

/** One plant that is down leaves the other's stock to be seen. */
export function stockReader(portTo: (plant: Plant) => ClientPort, onError: (error: unknown) => void) {
  const levelsAt = async (plant: Plant): Promise<Levels> => {
    try {
      const items = childrenOf(await portTo(plant)(wh('requestStock')), 'Item')
      return new Map(items.map((item) => [textOf(item, 'ItemNo'), Number(textOf(item, 'Level'))]))
    } catch (error) {
      if (!(error instanceof CallFailed)) throw error
      onError(error)
      return undefined
    }
  }

  return async (): Promise<PlantStock> => {
    const [first, second] = await Promise.all([levelsAt(1), levelsAt(2)])
    return { 1: first, 2: second }
  }
}
