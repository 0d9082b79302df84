// The only way in which `init` writes, so that it never replaces a file and can take back what it wrote.
import { lstatSync, mkdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

export class Folder {
  readonly path: string
  readonly written = new Set<string>()
  /** Those that were wanted, and were there already. */
  readonly kept = new Set<string>()
  private readonly made: string[] = []

  constructor(path: string) {
    this.path = path
  }

  /** A link counts, even one that leads nowhere. */
  has(name: string): boolean {
    return exists(join(this.path, name))
  }

  write(name: string, content: () => string, mode = 0o644): void {
    if (this.has(name)) {
      if (!this.written.has(name)) this.kept.add(name)
      return
    }
    const file = join(this.path, name)
    this.makeFolder(dirname(file))
    try {
      writeFileSync(file, content(), { flag: 'wx', mode })
    } catch (error) {
      // A full disk leaves part of a file.
      if ((error as NodeJS.ErrnoException).syscall === 'write') rmSync(file, { force: true })
      throw error
    }
    this.written.add(name)
  }

  undo(): void {
    for (const name of this.written) rmSync(join(this.path, name), { force: true })
    for (const folder of this.made.toReversed()) rmdirSync(folder)
  }

  private makeFolder(folder: string): void {
    if (exists(folder)) return
    this.makeFolder(dirname(folder))
    mkdirSync(folder)
    this.made.push(folder)
  }
}

const exists = (path: string) => lstatSync(path, { throwIfNoEntry: false }) !== undefined
