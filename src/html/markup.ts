// HTML in which whatever is interpolated stays text, unless it is itself made by `html`.

export class Html {
  readonly source: string

  constructor(source: string) {
    this.source = source
  }
}

/** `undefined` and `false` are left out, so a piece can be conditional. */
export type Piece = Html | string | number | undefined | false | readonly Piece[]

function render(piece: Piece): string {
  if (piece === undefined || piece === false) return ''
  if (piece instanceof Html) return piece.source
  if (typeof piece === 'object') return piece.map(render).join('')
  return String(piece).replace(/[&<>"'\r]/g, (char) => `&#${char.charCodeAt(0)};`)
}

/** Attribute values must be in quotes. */
export function html(parts: TemplateStringsArray, ...pieces: Piece[]): Html {
  return new Html(parts.reduce((text, part, at) => text + render(pieces[at - 1]) + part))
}
