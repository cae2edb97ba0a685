import { app, type Event } from 'electron'

/** Stops the hosts once nothing can cancel the quit, and then lets it go on. */
export function stopOnQuit(hosts: ReadonlySet<{ stop(): Promise<void> }>): void {
  const onWillQuit = (event: Event): void => {
    if (event.defaultPrevented || hosts.size === 0) return
    event.preventDefault()
    // A second `quit()` would run the app's own quit handlers again.
    const exit = (): void => app.exit(Number(process.exitCode ?? 0))
    void Promise.allSettled([...hosts].map((host) => host.stop())).then(exit)
  }
  // Listening last shows whether another listener has cancelled it.
  app.on('before-quit', () => app.off('will-quit', onWillQuit).on('will-quit', onWillQuit))
  app.on('will-quit', onWillQuit)
}
