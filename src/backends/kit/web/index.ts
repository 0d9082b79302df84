export { badge, type Column, count, facts, partName, sentence, table } from './layout.ts'
export { problem, siteRoutes } from './routes.ts'
export type { Handler, Site, View, Visit } from './site.ts'
