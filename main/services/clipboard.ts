import { app, clipboard as native } from 'electron'
import { implement, type Service } from '../../shared/contract/service.js'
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
