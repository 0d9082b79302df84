export { Html, html, type Piece } from './markup.ts'
export { type Page, type PageOptions, page } from './page.ts'
