import { app, BaseWindow, BrowserWindow } from 'electron'
import { noop } from '../../shared/base/async.js'

const blanks = new WeakSet<BaseWindow>()

/** The window for a dialog: the caller's own, or else the focused one. */
export function parentOf(own: BaseWindow | undefined): BaseWindow | undefined {
  return own ?? BrowserWindow.getFocusedWindow() ?? undefined
}

/**
 * Runs `show` with a parent for a message box. On macOS one without a parent blocks main and ignores its signal, and a
 * hidden parent can hide it. So there it takes any window that is on screen, or else a blank one made for the purpose.
 */
export async function withMessageParent<T>(
  own: BaseWindow | undefined,
  show: (parent: BaseWindow | undefined) => Promise<T>,
  platform: string = process.platform,
): Promise<T> {
  if (platform !== 'darwin') return show(parentOf(own))
  const candidates = [own, parentOf(undefined), ...BaseWindow.getAllWindows()]
  const onScreen = candidates.find((each) => each?.isVisible() && !each.isMinimized() && !blanks.has(each))
  if (onScreen) return show(onScreen)
  const blank = new BaseWindow({ width: 1, height: 1, frame: false, transparent: true, hasShadow: false, center: true })
  blanks.add(blank)
  try {
    return await show(blank)
  } finally {
    // With no listener, Electron quits when its last window closes.
    app.on('window-all-closed', noop)
    if (!blank.isDestroyed()) blank.destroy()
    setImmediate(() => app.off('window-all-closed', noop))
  }
}
