import { readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { Entry } from '../shared/contracts.js'

const byName = new Intl.Collator(undefined, { numeric: true })

/** A folder's files, then those of its subfolders. It leaves out links, hidden folders and what it can't read. */
export async function* walk(folder: string, signal: AbortSignal, prefix = ''): AsyncGenerator<Entry> {
  const children = await readdir(folder, { withFileTypes: true }).catch(() => [])
  children.sort((a, b) => Number(a.isDirectory()) - Number(b.isDirectory()) || byName.compare(a.name, b.name))

  for (const child of children) {
    signal.throwIfAborted()
    const path = join(folder, child.name)
    const name = prefix + child.name
    if (child.isFile()) {
      const stats = await stat(path).catch(() => undefined)
      if (stats) yield { path, name, size: stats.size }
    } else if (child.isDirectory() && !child.name.startsWith('.') && child.name !== 'node_modules') {
      yield* walk(path, signal, `${name}/`)
    }
  }
}
