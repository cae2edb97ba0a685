import { app, BaseWindow, type Event } from 'electron'

type Hosts = ReadonlySet<{ stop(): Promise<void> }>

function stopAll(hosts: Hosts): Promise<unknown> {
  return Promise.allSettled([...hosts].map((host) => host.stop()))
}

function exit(): void {
  app.exit(Number(process.exitCode ?? 0))
}

/** Until Electron's message loop runs, `app.exit()` ends the process without a `quit` event, and `app.quit()` has one. */
function quitBeforeLoop(): void {
  // These have run once already.
  app.removeAllListeners('before-quit').removeAllListeners('will-quit')
  if (process.exitCode) app.once('quit', exit)
  app.quit()
}

/** Stops the hosts once nothing can cancel the quit, and then lets it go on. */
export function stopOnQuit(hosts: Hosts): void {
  let isLoopRunning = false
  // `ready` itself comes just before the loop starts.
  void app.whenReady().then(() => setImmediate(() => (isLoopRunning = true)))

  const onWillQuit = (event: Event): void => {
    if (event.defaultPrevented || hosts.size === 0) return
    event.preventDefault()
    void stopAll(hosts).then(() => (isLoopRunning || BaseWindow.getAllWindows().length > 0 ? exit() : quitBeforeLoop()))
  }
  // Listening last shows whether another listener has cancelled it.
  app.on('before-quit', () => app.off('will-quit', onWillQuit).on('will-quit', onWillQuit))
  app.on('will-quit', onWillQuit)
}

const QUERY = 'query-session-end'

/**
 * A Windows shutdown or log-off fires no quit event. Each window is asked whether the session may end, and once it is
 * told that it does, the process can be killed at any moment. So the question is answered with "not yet", the hosts
 * stop, and the app exits, which lets Windows go on.
 */
export function stopOnSessionEnd(hosts: Hosts): void {
  const watched = new WeakSet<BaseWindow>()
  /** The windows that have agreed to the current attempt. */
  let agreed = new WeakSet<BaseWindow>()
  let isEnding = false

  const end = (event: unknown, told?: BaseWindow): void => {
    if (isEnding || hosts.size === 0) return
    isEnding = true
    try {
      // The app exits before Windows would tell its windows.
      for (const window of BaseWindow.getAllWindows()) if (window !== told) window.emit('session-end', event)
    } finally {
      void stopAll(hosts).then(exit)
    }
  }

  const watch = (window: BaseWindow): void => {
    if (watched.has(window)) return
    watched.add(window)
    const onQuery = (event: Event): void => {
      if (event.defaultPrevented) {
        agreed = new WeakSet()
        return
      }
      agreed.add(window)
      const mayRefuse = (each: BaseWindow): boolean =>
        !agreed.has(each) && each.listenerCount(QUERY) > (watched.has(each) ? 1 : 0)
      if (hosts.size === 0 || BaseWindow.getAllWindows().some(mayRefuse)) return
      event.preventDefault()
      end(event)
    }
    window.on(QUERY, onQuery)
    // A forced shutdown doesn't ask.
    window.on('session-end', (event) => queueMicrotask(() => end(event, window)))
    // Listening last shows whether another listener has refused.
    ;(window as NodeJS.EventEmitter).on('newListener', (name, listener) => {
      if (name === QUERY && listener !== onQuery) queueMicrotask(() => window.off(QUERY, onQuery).on(QUERY, onQuery))
    })
  }

  const watchAll = (): void => BaseWindow.getAllWindows().forEach(watch)
  if (app.isReady()) watchAll()
  app.on('browser-window-created', (_event, window) => watch(window))
  // A BaseWindow has no such event, and its views have this one.
  app.on('web-contents-created', (_event, contents) => contents.once('did-start-loading', watchAll))
}
