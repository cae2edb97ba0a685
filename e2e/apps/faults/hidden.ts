import { setTimeout as sleep } from 'node:timers/promises'
import { open, windows, worker } from './stage.js'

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

function startChainedTimers() {
  document.body.textContent = 'Painted'
  const turn = () => {
    kept.lastTurnAt = performance.now()
    setTimeout(turn, 10)
  }
  turn()
  // With a call open, the bus's own timer runs all along.
  bus.near.hold(1, { timeoutMs: 600_000 }).catch(() => {})
  return bus.far.echo(0).then(() => new Promise(requestAnimationFrame))
}

async function callBlockedWorker() {
  const start = performance.now()
  const spun = bus.far.spin(20_000).then(() => 'done', String)
  // The worker is blocked, so only this page watches the deadline.
  const code = await bus.far.echo(1, { timeoutMs: 8000 }).catch(({ code }) => code)
  return { code, afterMs: performance.now() - start, spun: await spun }
}

/** Has a page wait for a busy worker once Chromium has stopped its chained timers, after a minute hidden. */
export async function runLongHidden() {
  await open('hidden', undefined, { show: true })
  const { webContents } = windows.hidden
  const exits = []
  worker.on('exit', ({ reason }) => exits.push(reason))
  await webContents.executeJavaScript(`(${startChainedTimers})()`)
  windows.hidden.hide()
  while (await webContents.executeJavaScript('performance.now() - kept.lastTurnAt < 3000')) await sleep(500)
  return { ...(await webContents.executeJavaScript(`(${callBlockedWorker})()`)), exits }
}
