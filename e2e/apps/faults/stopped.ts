import { setImmediate as yieldToLoop } from 'node:timers/promises'
import { app, type WebContents } from 'electron'
import { host, open, probes, windows } from './stage.js'

// What is sent towards a window that shows alert(). Each scenario needs a fresh app, whose memory has yet to grow.

const MiB = 2 ** 20

/** Gives what samples the whole app's memory, and returns its highest growth so far in MiB. */
function watchMemory() {
  const used = () => app.getAppMetrics().reduce((sum, { memory }) => sum + memory.workingSetSize / 1024, 0)
  const before = used()
  let highest = 0
  return () => (highest = Math.max(highest, Math.round(used() - before)))
}

/** Resolves, once the page is inside alert(), to what dismisses it. */
async function showAlert({ debugger: devtools }: WebContents) {
  devtools.attach()
  await devtools.sendCommand('Page.enable')
  const opened = new Promise((resolve) =>
    devtools.on('message', (_event, method) => method === 'Page.javascriptDialogOpening' && resolve(method)),
  )
  await devtools.sendCommand('Runtime.evaluate', { expression: 'setTimeout(alert)' })
  await opened
  return () => devtools.sendCommand('Page.handleJavaScriptDialog', { accept: true })
}

async function openStopped(setUp: () => Promise<unknown>) {
  await open('stopped')
  const { webContents } = windows.stopped
  await webContents.executeJavaScript(`(${setUp})()`)
  const dismiss = await showAlert(webContents)
  return async () => {
    await dismiss()
    // The second is sent after whatever the first one's acknowledgement has released.
    for (const _ of [1, 2]) await host.use(probes.inWindow).echo(0)
    return webContents.executeJavaScript('kept')
  }
}

async function listen() {
  Object.assign(kept, { heard: 0, missed: 0, quiet: [], quietGaps: 0 })
  const onGap = ({ missed }) => (kept.missed += missed)
  await bus.serve()
  await bus.peer.subscribe('noisy', () => kept.heard++, { onGap }).ready
  await bus.peer.subscribe('quiet', (data) => kept.quiet.push(data), { onGap: () => kept.quietGaps++ }).ready
}

/** 400 MiB of events, awaited or not, with a quiet one after each 100 MiB. */
export async function runStoppedEvents() {
  const { size, awaited } = JSON.parse(process.env.EVENTS)
  const resume = await openStopped(listen)
  const grown = watchMemory()
  const data = new Uint8Array(size).fill(1)
  const perMiB = MiB / size
  for (let sentMiB = 1; sentMiB <= 400; sentMiB++) {
    for (let count = 0; count < perMiB; count++) {
      const published = host.publish('noisy', data)
      if (awaited) await published
    }
    if (sentMiB % 100 === 0) void host.publish('quiet', sentMiB)
    if (sentMiB % 10 === 0) grown()
    await yieldToLoop()
  }
  return { grownMiB: grown(), sent: 400 * perMiB, dropped: host.dropped().events, ...(await resume()) }
}

async function countCalls() {
  kept.started = 0
  await bus.serve()
  bus.peer.intercept((call, next) => {
    if (call.method === 'typeOf') kept.started++
    return next()
  })
}

/** 12,800 calls of 32 KiB that all time out. */
export async function runStoppedCalls() {
  const resume = await openStopped(countCalls)
  const grown = watchMemory()
  const data = new Uint8Array(32 * 1024).fill(1)
  const call = () => host.use(probes.inWindow).typeOf(data, { timeoutMs: 50 })
  let timedOut = 0
  for (let round = 0; round < 16; round++) {
    const outcomes = await Promise.allSettled(Array.from({ length: 800 }, call))
    timedOut += outcomes.filter(({ reason }) => reason?.code === 'TIMEOUT').length
    grown()
  }
  return { grownMiB: grown(), timedOut, ...(await resume()) }
}
