import { app, clipboard as native } from 'electron'
import type { Service } from '../../shared/peer/api.js'
import { implement } from '../../shared/peer/implement.js'
import { clipboard } from '../../shared/services/clipboard.js'

export function clipboardService(): Service<typeof clipboard> {
  return implement(clipboard, async () => {
    await app.whenReady()
    // Electron's clipboard is synchronous before version 44, and awaiting serves both.
    return {
      getText: async () => ({ text: await native.readText() }),
      hasText: async () => ({ hasText: (await native.readText()) !== '' }),
      setText: ({ text }) => native.writeText(text),
    }
  })
}
