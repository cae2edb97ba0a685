import { contextBridge, type IpcRenderer, ipcRenderer as native } from 'electron'

/** What both preloads do. Main runs code in their world, where `ipc` is the `ipcRenderer` under test. */
export function expose(ipc: IpcRenderer) {
  Object.assign(globalThis, { ipc, native })
  if (!process.contextIsolated) return
  if (location.search.includes('popup')) ipc.send('last', 'popup')
  contextBridge.exposeInMainWorld('api', {
    send: (channel, ...args) => ipc.send(channel, ...args),
    invoke: (channel, ...args) => ipc.invoke(channel, ...args),
    on: (channel, listener) => void ipc.on(channel, (_event, ...args) => listener(...args)),
  })
  contextBridge.exposeInMainWorld('wholeIpc', ipc)
  if (!location.search.includes('life')) return
  const page = location.search
  ipc.on('life', (_event, step) => ipc.send('life', `${page} heard ${step}`))
  ipc.send('life', `${page} send`)
  void ipc.invoke('life', `${page} invoke`)
  ipc.send('life', `${page} got ${ipc.sendSync('life', `${page} sync`)}`)
  addEventListener('beforeunload', () => void ipc.sendSync('life', `${page} beforeunload`))
  addEventListener('pagehide', () => ipc.send('life', `${page} pagehide`))
}
