import { join } from 'node:path'
import { app, type BaseWindow, dialog as native, type OpenDialogOptions, type SaveDialogOptions } from 'electron'
import type { Call, InputOf } from '../../shared/contract/types.js'
import type { Service } from '../../shared/peer/api.js'
import { dialog } from '../../shared/services/dialog.js'
import { hostOf } from '../host/host-of.js'
import { type ContextSchema, guarded, type NativeOptions } from './common/guarded.js'
import { parentOf, withMessageParent } from './message-parent.js'

type Picker = InputOf<typeof dialog.openFile>
type Caller = Pick<Call, 'peer' | 'signal'>

function pickerOptions(picker: Picker): Pick<SaveDialogOptions, 'title' | 'defaultPath' | 'filters'> {
  const { title, allowedExtensions, initialDirectory, defaultFileName } = picker ?? {}
  const extensions = (allowedExtensions ?? []).map((extension) => extension.replace(/^\*?\./, '')).filter(Boolean)
  const name = extensions.map((extension) => `*.${extension}`).join(', ')
  return {
    ...(typeof title === 'string' && { title }),
    ...((initialDirectory || defaultFileName) && { defaultPath: join(initialDirectory ?? '', defaultFileName ?? '') }),
    ...(extensions.length > 0 && { filters: [{ name, extensions }] }),
  }
}

/** Electron tells its overloads apart by the count of arguments. */
function over<Options>(parent: BaseWindow | undefined, options: Options): [Options] {
  return (parent ? [parent, options] : [options]) as [Options]
}

export function dialogService<Context extends ContextSchema = undefined>(
  options: NativeOptions<typeof dialog, Context> = {},
): Service<typeof dialog> {
  return guarded(dialog, options, [], async (service) => {
    const host = hostOf(service.peer)
    await app.whenReady()

    const modal = <Options>({ peer }: Caller, options: Options): [Options] =>
      over(parentOf(host.windowOf(peer)), options)
    const admit = ({ peer, signal }: Caller, paths: string[]): string[] => {
      const holder = host.holderOf(peer)
      // The page that asked is gone, and its successor was handed nothing.
      signal.throwIfAborted()
      if (holder) for (const path of paths) host.pathGrants.add(holder, path, peer.origin)
      return paths
    }
    const open = async (
      picker: Picker,
      call: Caller,
      properties: OpenDialogOptions['properties'],
    ): Promise<string[]> => {
      const { canceled, filePaths } = await native.showOpenDialog(
        ...modal(call, { ...pickerOptions(picker), properties }),
      )
      return admit(call, canceled ? [] : filePaths)
    }

    return {
      openFile: async (picker, call) => ({ path: (await open(picker, call, ['openFile']))[0] ?? null }),
      openFiles: async (picker, call) => ({ paths: await open(picker, call, ['openFile', 'multiSelections']) }),
      async openDirectory(picker, call) {
        const [path = null] = await open({ ...picker, allowedExtensions: [] }, call, [
          'openDirectory',
          'createDirectory',
        ])
        return { path }
      },
      async saveFile(picker, call) {
        const properties: SaveDialogOptions['properties'] = ['createDirectory', 'showOverwriteConfirmation']
        const { canceled, filePath } = await native.showSaveDialog(
          ...modal(call, { ...pickerOptions(picker), properties }),
        )
        return { path: admit(call, canceled || !filePath ? [] : [filePath])[0] ?? null }
      },
      async message(params, call) {
        const box = { ...params, signal: call.signal }
        const { response, checkboxChecked = false } = await withMessageParent(host.windowOf(call.peer), (parent) =>
          native.showMessageBox(...over(parent, box)),
        )
        return { response, checkboxChecked }
      },
    }
  })
}
