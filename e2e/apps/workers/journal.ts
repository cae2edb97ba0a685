import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'

/** Files that every process and the test can see, whoever is blocked or dead. */
export function journalIn(folder: string) {
  const path = join(folder, 'journal')
  return {
    note: (line: string) => appendFileSync(path, `${line}\n`),
    read: () => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []),
    clear: () => writeFileSync(path, ''),
    touch: (name: string) => writeFileSync(join(folder, name), ''),
    exists: (name: string) => existsSync(join(folder, name)),
  }
}
