import { open, windows } from './stage.js'

async function inPage() {
  const tick = () => new Promise((resolve) => setTimeout(resolve, 10))
  const tickMs = async () => {
    const start = performance.now()
    await tick()
    return performance.now() - start
  }
  while (!document.hidden || (await tickMs()) < 500 || (await tickMs()) < 500) await tick()

  let timerTurns = 0
  let roundTrips = 0
  setInterval(() => timerTurns++, 10)
  for (const api of [bus.near, bus.far]) {
    const events = api.changed.subscribe()
    await events.ready
    for (let count = 0; count < 100; count++, roundTrips++) await Promise.all([api.emit(count), events.next()])
    for await (const item of api.ticks()) if (item === 10_000) break
  }
  const timedOut = await bus.near.hold(1, { timeoutMs: 100 }).catch(({ code }) => code)
  return { roundTrips, timerTurns, timedOut }
}

/** Counts how often a hidden page's held-back timers fire while it uses the bus. */
export async function runHidden() {
  await open('hidden', undefined, { show: true })
  const { webContents } = windows.hidden as Electron.BrowserWindow
  await webContents.executeJavaScript('new Promise(requestAnimationFrame)')
  windows.hidden?.hide()
  return webContents.executeJavaScript(`(${inPage})()`)
}
