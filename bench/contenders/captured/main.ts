import { captureIpc, createHost } from 'portbus/main'
import type { Server } from '../contender.js'

/** The handlers of the `invoke` contender, reached through the drop-in. */
export async function serve(raw: Server): Promise<Server> {
  const host = createHost()
  captureIpc(host)
  await host.start()
  const call = ['ipc.get', 'ipc.count', 'ipc.take-count']
  return { ...raw, preload: 'captured-preload.cjs', attach: (window) => void host.attach(window, { call }) }
}
