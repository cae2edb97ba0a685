import type { IpcRenderer } from 'electron'
import type { Client } from '../contender.js'

export function clientOver(ipcRenderer: IpcRenderer): Client {
  return {
    get: (query) => ipcRenderer.invoke('get', query),
    fetch: (shape, count) => ipcRenderer.invoke(shape, count),
    upload: (shape, value) => ipcRenderer.invoke(`${shape}In`, value),
    bytes: (size) => ipcRenderer.invoke('bytes', size),
    onTick(listener) {
      ipcRenderer.on('tick', (_event, tick) => listener(tick))
      return ipcRenderer.invoke('listen')
    },
    getFromUtility: (query) => ipcRenderer.invoke('relay', query),
    fibInPool: (size, n) => ipcRenderer.invoke('fib', size, n),
    send: (query) => ipcRenderer.send('count', query),
    takeCount: () => ipcRenderer.invoke('take-count'),
  }
}
