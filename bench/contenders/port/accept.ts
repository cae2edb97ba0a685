import { ipcMain, type MessagePortMain } from 'electron'

export const PORT_PRELOAD = 'port-preload.cjs'

/** Takes the ports that pages open with `openPort(name)`. */
export function acceptPorts(name: string, serve: (port: MessagePortMain) => void): void {
  ipcMain.on(`port:${name}`, ({ ports }) => {
    for (const port of ports) {
      serve(port)
      port.start()
    }
  })
}
