import { ipcMain } from 'electron'
import { handlers } from '../../work/data.js'
import { SHAPES } from '../../work/shapes.js'
import type { PoolSize, Server } from '../contender.js'
import { tickListeners } from '../listeners.js'
import { forkBareWorker } from '../port/fork.js'
import { bareCaller, type Caller } from '../replies.js'

type Pool = (n: number) => Promise<number>

function startWorker(): Caller {
  const child = forkBareWorker()
  const caller = bareCaller((request) => child.postMessage(request))
  child.on('message', caller.receive)
  return caller
}

/** One queue in main, and one job at a time in each process. */
function startPool(size: PoolSize): Pool {
  const idle = Array.from({ length: size }, startWorker)
  const queue: ((worker: Caller) => void)[] = []
  return async (n) => {
    const worker = idle.pop() ?? (await new Promise<Caller>((resolve) => queue.push(resolve)))
    const result = await worker.call<number>('fib', n)
    const next = queue.shift()
    if (next) next(worker)
    else idle.push(worker)
    return result
  }
}

export function serve(): Server {
  const ticks = tickListeners()
  const pools: { [Size in PoolSize]?: Pool } = {}
  let relayed: Caller | undefined
  ipcMain.handle('get', (_event, query) => handlers.get(query))
  for (const shape of SHAPES) {
    ipcMain.handle(shape, (_event, count) => handlers[shape](count))
    ipcMain.handle(`${shape}In`, (_event, value) => handlers[`${shape}In`](value))
  }
  let counted = 0
  ipcMain.on('count', () => counted++)
  ipcMain.handle('take-count', () => {
    const taken = counted
    counted = 0
    return taken
  })
  ipcMain.handle('bytes', (_event, size) => handlers.bytes(size))
  ipcMain.handle('listen', ({ sender }) => {
    const remove = ticks.add((tick) => sender.send('tick', tick))
    sender.once('destroyed', remove)
  })
  ipcMain.handle('relay', (_event, query) => {
    relayed ??= startWorker()
    return relayed.call('get', query)
  })
  ipcMain.handle('fib', (_event, size: PoolSize, n) => {
    pools[size] ??= startPool(size)
    return pools[size](n)
  })
  return { preload: 'invoke-preload.cjs', ...ticks }
}
