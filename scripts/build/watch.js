import { watch } from 'node:fs'
import { join } from 'node:path'
import { root, say } from '../process.js'
import { ENTRIES } from './entries.js'
import { buildLibrary } from './library.js'

/** One save is several file events. */
const SETTLE_MS = 100

/**
 * Rebuilds the library when its source changes, one build at a time.
 * @returns {() => void} Stops watching.
 */
export function watchLibrary() {
  let building = Promise.resolve()
  /** @type {NodeJS.Timeout | undefined} */
  let timer

  /** @type {() => void} */
  const rebuild = () => {
    building = building
      .then(() => buildLibrary({ clean: false }))
      .then(
        () => say('Rebuilt the library'),
        (error) => say(error.message),
      )
  }

  const folders = new Set(['host', ...Object.values(ENTRIES).map((source) => source.slice(0, source.indexOf('/')))])
  const watchers = [...folders].map((folder) =>
    watch(join(root, folder), { recursive: true }, (_event, file) => {
      if (!file || !/(?<!\.test)\.(tsx?|css)$/.test(file)) return
      clearTimeout(timer)
      timer = setTimeout(rebuild, SETTLE_MS)
    }),
  )
  return () => {
    clearTimeout(timer)
    for (const watcher of watchers) watcher.close()
  }
}
