import { resolve } from 'node:path'

// Unpackaged, the entry's path stands between Electron's own and the folder.
const [named] = process.argv.filter((arg) => !arg.startsWith('-')).slice(process.defaultApp ? 2 : 1)
const tour = process.argv.includes('--tour')
const folder = named ?? (tour ? 'example' : undefined)

export const commandLine = { tour, folder: folder && resolve(folder) }
