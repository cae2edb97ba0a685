import { opendir } from 'node:fs/promises'
import { type Call, implement } from 'portbus'
import { type Entry, finder, MAX_RESULTS, workspace } from '../shared/contracts.js'
import { patternFor } from '../shared/pattern.js'
import { matchingLines } from './lines.js'
import { walk } from './walk.js'

const REPORT_EVERY = 50

export const finderService = implement(
  finder,
  (service) => {
    async function openFolder(call: Call<typeof finder.list.errors, never>): Promise<string> {
      const folder = await service.use(workspace).folder.get()
      if (!folder) return call.fail('NO_FOLDER', undefined, 'No folder is open.')
      try {
        await (await opendir(folder.path)).close()
        return folder.path
      } catch {
        return call.fail('UNREADABLE', folder, `${folder.path} has moved, or you may not read it.`)
      }
    }

    return {
      async list(_params, call) {
        const files: Entry[] = []
        let total = 0
        for await (const file of walk(await openFolder(call), call.signal)) {
          if (total++ < MAX_RESULTS) files.push(file)
          if (total % REPORT_EVERY === 0) call.progress({ found: total })
        }
        return { files, total }
      },

      async *search({ query }, call) {
        const pattern = patternFor(query)
        const progress = { searched: 0, matches: 0 }
        for await (const file of walk(await openFolder(call), call.signal)) {
          if (progress.matches === MAX_RESULTS) break
          if (++progress.searched % REPORT_EVERY === 0) yield progress
          const lines = (await matchingLines(file, pattern)).slice(0, MAX_RESULTS - progress.matches)
          if (lines.length === 0 && !pattern.test(file.name)) continue
          progress.matches += lines.length || 1
          yield { ...progress, hit: { ...file, lines } }
        }
        yield progress
      },
    }
  },
  { needs: [workspace] },
)
