// What the supplier's employee does to order gearbox flanges, and what the plants have of them.
import { readStock, setStock } from '../../../backends/plant/index.ts'
import { PLANTS } from '../../../backends/warehouse/vocabulary.ts'
import type { Browser } from '../browser.ts'
import { eventually } from '../eventually.ts'
import type { Stage } from '../stage.ts'

const PART = '72519-GFa'
const FULL = { 1: 400, 2: 60 }

/** So that every walk finds the same stock, whatever earlier ones took. */
export function restock({ dataDirectory }: Stage): void {
  for (const plant of PLANTS) setStock(dataDirectory, plant, PART, FULL[plant])
}

/** Such as `400 and 60`. */
export const flanges = ({ dataDirectory }: Stage) =>
  PLANTS.map((plant) => readStock(dataDirectory, plant, PART)).join(' and ')

export async function order(browser: Browser, { publicUrl }: Stage, quantity: number): Promise<void> {
  await browser.open(`${publicUrl}/supplier/`)
  await browser.submit(PART, { quantity: String(quantity) })
}

/** The status and the note of the first row on the page of orders. */
export const newest = ({ text }: Browser) => / by sam (\w+) (.*?\.)(?: |$)/.exec(text)?.slice(1) ?? []

export const answered = (browser: Browser, { publicUrl }: Stage) =>
  eventually(async () => {
    await browser.open(`${publicUrl}/supplier/orders`)
    const [status, note] = newest(browser)
    return status === 'confirmed' || status === 'failed' ? { status, note } : undefined
  })
