import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import type { BrowserWindow, WebContents, WebFrameMain } from 'electron'
import { type Attachment, type AttachOptions, createHost } from 'portbus/main'
import { far, inWindow, near, probeService } from '../../../test/faults/probe.js'
import { fileOf, openWindow, type WindowOptions } from '../../support/in-main.js'
import { errands } from './errands.js'

export const probes = { near, far, inWindow }
export const FULL_GRANT = {
  call: [near, far, inWindow, errands],
  serve: [inWindow],
  publish: ['**'],
  subscribe: ['**'],
}

export const host = createHost({ logger: console, limits: JSON.parse(process.env.LIMITS ?? '{}') })
void host.register(probeService(near))
export const worker = host.spawn(fileOf('worker.js'), { name: 'worker', serves: [far, errands] })

export const windows: Record<string, BrowserWindow> = {}
export const attachments: Record<string, Attachment> = {}

export async function open(name: string, grant: AttachOptions = FULL_GRANT, options: WindowOptions = {}) {
  const { window, attachment } = await openWindow(host, { name, ...grant }, { width: 200, height: 150, ...options })
  windows[name] = window
  attachments[name] = attachment
}

/** Serves an empty page at every path, and gives the origin. */
export function serveOrigin(): Promise<string> {
  const server = createServer((_request, response) => response.setHeader('content-type', 'text/html').end('<body>'))
  return new Promise((resolve) => {
    server.listen(0, '127.0.0.1', () => resolve(`http://127.0.0.1:${(server.address() as AddressInfo).port}`))
  })
}

/** What a call from this frame gives, or its error. It uses the bridge, or without a preload the page's own client. */
export function tryCall(from: WebContents | WebFrameMain, name: string) {
  const call = `(window.portbus ?? bus.peer).invoke(${JSON.stringify(name)})`
  return from.executeJavaScript(`${call}.catch(({ code, message }) => ({ code, message }))`)
}

/** Main's live heap. Electron frees a closed port a task after the collector has found it, hence the rounds. */
export async function heapBytes(): Promise<number> {
  setFlagsFromString('--expose-gc')
  for (let round = 0; round < 3; round++) {
    runInNewContext('gc')()
    await new Promise((resolve) => setImmediate(resolve))
  }
  return process.memoryUsage().heapUsed
}
