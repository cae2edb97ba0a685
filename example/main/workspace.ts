import { basename } from 'node:path'
import { implement, type Service } from 'portbus'
import { dialog, storage } from 'portbus/services'
import { workspace } from '../shared/contracts.js'

/** Starts at `initial`, or else where the last run left off. */
export function workspaceService(
  initial: string | undefined,
  onOpen: (path: string) => void,
): Service<typeof workspace> {
  return implement(
    workspace,
    async (service) => {
      // No window is granted storage, so only a folder that the user chose gets in there.
      const store = service.use(storage)

      async function open(path: string): Promise<void> {
        await store.kvSet({ key: 'folder', value: path })
        onOpen(path)
        service.emit.folder({ path, name: basename(path) || path })
      }

      const first = initial ?? (await store.kvGet({ key: 'folder' })).value
      if (typeof first === 'string') await open(first)
      else service.emit.folder(null)

      return {
        async choose() {
          const { path } = await service.use(dialog).openDirectory({ title: 'Open a folder' })
          if (path) await open(path)
        },
      }
    },
    { needs: [storage, dialog] },
  )
}
