import { ipcMain } from 'electron'
import type { Server } from '../contender.js'
import { tickListeners } from '../listeners.js'
import { acceptPorts, PORT_PRELOAD } from './accept.js'
import { answerOn } from './answer.js'
import { forkBareWorker } from './fork.js'

export function serve(): Server {
  const ticks = tickListeners()
  acceptPorts('bare', answerOn)
  acceptPorts('bare-ticks', (port) => {
    const remove = ticks.add((tick) => port.postMessage(tick))
    port.on('close', remove)
  })
  ipcMain.on('port:bare-utility', ({ ports }) => forkBareWorker().postMessage(null, ports))
  return { preload: PORT_PRELOAD, ...ticks }
}
