import { app, clipboard as native } from 'electron'
import type { Service } from '../../shared/peer/api.js'
import { clipboard } from '../../shared/services/clipboard.js'
import { type ContextSchema, guarded, type NativeOptions } from './common/guarded.js'

export function clipboardService<Context extends ContextSchema = undefined>(
  options: NativeOptions<typeof clipboard, Context> = {},
): Service<typeof clipboard> {
  return guarded(clipboard, options, [], async () => {
    await app.whenReady()
    // Electron's clipboard is synchronous before version 44, and awaiting serves both.
    return {
      getText: async () => ({ text: await native.readText() }),
      hasText: async () => ({ hasText: (await native.readText()) !== '' }),
      setText: ({ text }) => native.writeText(text),
    }
  })
}
