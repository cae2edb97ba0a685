import type { Scope } from '../apps/drop-in/main.js'

// Electron's own IPC behaviour. Each case runs in main, sent as text, with a window that the cases share.

type Stage = Scope & Awaited<ReturnType<Scope['open']>>
export type Case = [name: string, run: (stage: Stage) => Promise<unknown>, expected: unknown]

declare const native: Electron.IpcRenderer

const failed = (channel: string, text: string) => `Error invoking remote method '${channel}': ${text}`

export const CASES: Case[] = [
  [
    'a handler can be added late, run once and be removed',
    async ({ ipcMain, inPreload }) => {
      const ask = () => inPreload((ipc) => ipc.invoke('late', 2, 3).catch((error) => error.message))
      const answers = [await ask()]
      ipcMain.handle('late', async (_event, a, b) => a + b)
      answers.push(await ask(), await ask())
      ipcMain.removeHandler('late')
      answers.push(await ask())
      ipcMain.handleOnce('late', (_event, a, b) => a * b)
      return [...answers, await ask(), await ask()]
    },
    [null, 5, 5, null, 6, null].map((each) => each ?? failed('late', "Error: No handler registered for 'late'")),
  ],
  [
    'a channel may be named anything',
    async ({ ipcMain, contents, inPreload }) => {
      const names = ['', '*', 'a.b', 'a:1', 'A b/ü😀', '__proto__', 'constructor', 'error', '$host', 'x'.repeat(3000)]
      for (const name of names) {
        ipcMain.handleOnce(name, () => `invoked ${name}`)
        ipcMain.once(name, () => contents.send(name, `pushed ${name}`))
      }
      const roundTrips = (ipc, names) =>
        Promise.all(
          names.map(async (name) => {
            const pushed = new Promise((resolve) => ipc.once(name, (_event, text) => resolve(text)))
            ipc.send(name)
            return (await ipc.invoke(name)) === `invoked ${name}` && (await pushed) === `pushed ${name}`
          }),
        )
      return inPreload(roundTrips, names)
    },
    Array(10).fill(true),
  ],
  [
    'a throw arrives as text',
    async ({ ipcMain, inPreload }) => {
      const thrown = [Object.assign(new TypeError('Bad id'), { code: 'E_ID' }), 'plain', { code: 7 }]
      ipcMain.handle('throw', (_event, index) => {
        if (index === 0) throw thrown[0]
        return Promise.reject(thrown[index])
      })
      const describe = (ipc) =>
        Promise.all(
          [0, 1, 2].map((index) => ipc.invoke('throw', index).catch((e) => [e.name, e.message, e.code ?? null])),
        )
      return inPreload(describe)
    },
    ['TypeError: Bad id', 'plain', '[object Object]'].map((text) => ['Error', failed('throw', text), null]),
  ],
  [
    'values are structured clones, both ways',
    async ({ ipcMain, inPreload }) => {
      ipcMain.handle('echo', (_event, ...args) => args)
      return inPreload(async (ipc) => {
        class Point {
          x = 1
        }
        const loop = { self: {} }
        loop.self = loop
        const sent = [
          new Date(5),
          new Map([[1, 2n]]),
          new Uint8Array([7]),
          new Point(),
          loop,
          /a/g,
          NaN,
          new RangeError('far'),
        ]
        const [date, map, bytes, point, cycle, pattern, nan, error, ...rest] = await ipc.invoke(
          'echo',
          ...sent,
          undefined,
        )
        const none = await ipc.invoke('echo')
        const facts = [date.getTime(), String(map.get(1)), bytes[0], point instanceof Point, cycle.self === cycle]
        return [...facts, pattern.flags, String(nan), String(error), rest.length, none.length]
      })
    },
    [5, '2', 7, false, true, 'g', 'NaN', 'RangeError: far', 1, 0],
  ],
  [
    "what can't be sent fails at once, and the next message arrives",
    async ({ ipcMain, contents, inPreload }) => {
      ipcMain.on('next', (event) => {
        contents.send('next', () => {})
        try {
          contents.postMessage('next', 'bad port', [{} as never])
        } catch {
          event.reply('next', 'good')
        }
      })
      return inPreload(async (ipc) => {
        const tries = [
          () => ipc.send('next', () => {}),
          () => ipc.sendSync('next', Symbol()),
          () => ipc.invoke('next', Promise.resolve()),
          () => ipc.postMessage('next', 1, [{}]),
        ]
        const errors: string[] = []
        for (const each of tries) await (async () => each())().catch((error) => errors.push(error.message))
        const isRefused = await (async () => ipc.send(5))().catch(() => true)
        ipc.send('next')
        return [errors, isRefused, await new Promise((resolve) => ipc.once('next', (_event, text) => resolve(text)))]
      })
    },
    [[...Array(3).fill('An object could not be cloned.'), 'Invalid value for transfer'], true, 'good'],
  ],
  [
    "main's listeners run in order: the window's, the frame's, then ipcMain's, until they are removed",
    async ({ ipcMain, contents, inPreload, notes, noted }) => {
      const note = (name) => (_event, step) => notes.push(`${name} ${step}`)
      const removed = note('removed')
      ipcMain.on('heard', note('on')).once('heard', note('once')).on('heard', removed).off('heard', removed)
      contents.ipc.once('heard', note('contents'))
      contents.mainFrame.ipc.once('heard', note('frame'))
      contents.on('ipc-message', (_event, channel, step) => channel === 'heard' && notes.push(`any ${step}`))
      await inPreload((ipc) => [1, 2].forEach((step) => void ipc.send('heard', step)))
      const first = await noted(7)
      ipcMain.removeAllListeners()
      await inPreload((ipc) => ipc.send('heard', 3))
      return [...first, ...(await noted(1))]
    },
    ['any 1', 'frame 1', 'contents 1', 'on 1', 'once 1', 'any 2', 'on 2', 'any 3'],
  ],
  [
    "a window's own handler comes before ipcMain's, and the event names the sender",
    async ({ ipcMain, contents, inPreload }) => {
      const { mainFrame } = contents
      contents.ipc.handleOnce('who', () => 'own')
      ipcMain.handle('who', ({ sender, senderFrame, frameId, processId, type }) => [
        type,
        sender === contents && senderFrame === mainFrame,
        frameId === mainFrame.routingId && processId === mainFrame.processId,
      ])
      return inPreload(async (ipc) => [await ipc.invoke('who'), await ipc.invoke('who')])
    },
    ['own', ['frame', true, true]],
  ],
  [
    "the renderer's listeners can be removed, one by one or all",
    async ({ ipcMain, contents, inPreload }) => {
      ipcMain.on('push', (_event, step) => {
        contents.send('pushed', step, 'more')
        contents.send('done')
      })
      return inPreload(async (ipc) => {
        const heard: unknown[] = []
        const push = (step) => new Promise((resolve) => ipc.once('done', resolve).send('push', step))
        const listener = (event, ...args) => heard.push([event.sender === ipc, event.ports.length, ...args])
        ipc.on('pushed', listener).once('pushed', (_event, step) => heard.push(`once ${step}`))
        await push(1)
        ipc.off('pushed', listener)
        await push(2)
        ipc.addListener('pushed', listener)
        heard.push(ipc.listenerCount('pushed'))
        ipc.removeAllListeners()
        native.removeAllListeners()
        await push(3)
        native.once('pushed', (_event, step) => heard.push(`native ${step}`))
        await push(4)
        return heard
      })
    },
    [[true, 0, 1, 'more'], 'once 1', 1, 'native 4'],
  ],
  [
    'sendSync follows earlier messages, and waits for a late answer',
    async ({ ipcMain, inPreload }) => {
      let total = 0
      ipcMain.on('plus', (_event, amount) => (total += amount))
      ipcMain.on('total', (event, isLate) => {
        if (isLate) setTimeout(() => (event.returnValue = { total }), 20)
        else event.returnValue = total
      })
      return inPreload((ipc) => [ipc.send('plus', 2) ?? null, ipc.sendSync('total'), ipc.sendSync('total', true)])
    },
    [null, 2, { total: 2 }],
  ],
  [
    'ports cross in both directions',
    async ({ ipcMain, contents, inPreload, MessageChannelMain }) => {
      ipcMain.once('port', ({ ports: [port] }, message) => {
        const { port1, port2 } = new MessageChannelMain()
        port?.postMessage(`main got ${message.id}`)
        contents.postMessage('port', 'back', [port2])
        port1.postMessage('over the second')
      })
      return inPreload(async (ipc) => {
        const read = (port) => new Promise((resolve) => (port.onmessage = ({ data }) => resolve(data)))
        const { port1, port2 } = new MessageChannel()
        ipc.postMessage('port', { id: 7 }, [port2])
        const [event, message] = await new Promise<[{ ports }, string]>((resolve) =>
          ipc.once('port', (...all) => resolve(all)),
        )
        return [await read(port1), message, await read(event.ports[0])]
      })
    },
    ['main got 7', 'back', 'over the second'],
  ],
  [
    'an iframe gets its replies, and not what is sent to the window',
    async ({ ipcMain, contents }) => {
      await contents.executeJavaScript(`new Promise((onload) =>
        document.body.append(Object.assign(document.createElement('iframe'), { src: 'index.html', onload })))`)
      ipcMain.on('frame', (event) => {
        contents.send('frame', 'to the window')
        event.reply('frame', `reply ${event.senderFrame?.parent === contents.mainFrame}`)
        event.senderFrame?.send('frame', 'to the frame')
      })
      const hear = (count) => `globalThis.heard = new Promise((resolve) => {
        const all = []
        api.on('frame', (text) => all.push(text) === ${count} && resolve(all))
      })`
      await contents.executeJavaScript(`void (${hear(1)})`)
      const inFrame = await contents.mainFrame.frames[0]?.executeJavaScript(`api.send('frame'); ${hear(2)}`)
      return [inFrame, await contents.executeJavaScript('heard')]
    },
    [['reply true', 'to the frame'], ['to the window']],
  ],
  [
    'the page gets what the preload exposes, and no more',
    ({ contents }) => contents.executeJavaScript('[typeof wholeIpc.send, typeof wholeIpc.on, typeof portbus]'),
    Array(3).fill('undefined'),
  ],
  [
    "messages arrive from a page's first moment to its last",
    async ({ ipcMain, open, fileOf, notes, noted }) => {
      ipcMain.handle('life', (_event, step) => void notes.push(step))
      ipcMain.on('life', (event, step) => {
        notes.push(step)
        if (/sync|beforeunload/.test(step)) event.returnValue = 'answer'
      })
      const { window, contents } = await open({ search: 'life1' })
      contents.send('life', 'push')
      const first = await noted(5)
      contents.once('dom-ready', () => contents.send('life', 'dom-ready'))
      await window.loadFile(fileOf('index.html'), { search: 'life2' })
      while (!notes.includes('?life2 heard dom-ready')) await new Promise((resolve) => setTimeout(resolve, 5))
      await new Promise((resolve) => window.once('closed', resolve as () => void).close())
      // These two race with the next page's messages, and with the window's end.
      return [...first, ...notes.splice(0).filter((step) => !String(step).endsWith('pagehide'))]
    },
    [
      ...['send', 'invoke', 'sync', 'got answer', 'heard push', 'beforeunload'].map((step) => `?life1 ${step}`),
      ...['send', 'invoke', 'sync', 'got answer', 'heard dom-ready', 'beforeunload'].map((step) => `?life2 ${step}`),
    ],
  ],
  [
    'a popup has its channels from the start, and what it sends as it closes itself arrives',
    async ({ ipcMain, contents, attach, fileOf, preload, notes, noted }) => {
      ipcMain.on('last', (_event, step) => notes.push(step))
      const overrideBrowserWindowOptions = { show: false, webPreferences: { preload: fileOf(preload) } }
      contents.setWindowOpenHandler(() => ({ action: 'allow', overrideBrowserWindowOptions }))
      const created = new Promise<Electron.BrowserWindow>((resolve) =>
        contents.once('did-create-window', (popup) => {
          attach(popup)
          popup.webContents.once('did-finish-load', () => resolve(popup))
        }),
      )
      await contents.executeJavaScript("void open('index.html?popup')")
      const popup = await created
      void popup.webContents.executeJavaScript("api.send('last', 1); api.send('last', 2); close()")
      return noted(3)
    },
    ['popup', 1, 2],
  ],
  [
    'channels work after a crash, and without the sandbox or context isolation',
    async ({ ipcMain, open, fileOf }) => {
      ipcMain.handle('again', ({ sender }) => void sender.send('again', 'pushed') ?? 'replied')
      const ask = (ipc) =>
        Promise.all([new Promise((heard) => ipc.once('again', (_, text) => heard(text))), ipc.invoke('again')])
      const { window, contents, inPreload } = await open()
      const answers = [await inPreload(ask)]
      await new Promise((resolve) => {
        contents.once('render-process-gone', () => setImmediate(resolve))
        process.kill(contents.getOSProcessId(), 'SIGKILL')
      })
      await window.loadFile(fileOf('index.html'))
      answers.push(await inPreload(ask))
      const bare = await open({ isBare: true })
      return [...answers, await bare.contents.executeJavaScript(`(${ask})(ipc)`)]
    },
    Array(3).fill(['pushed', 'replied']),
  ],
  [
    "a page's only message may be sent as it goes",
    async ({ ipcMain, open, fileOf, notes, noted }) => {
      ipcMain.on('gone', (_event, step) => notes.push(step))
      const { window, contents } = await open()
      const sayAtPagehide = (text) =>
        contents.executeJavaScript(`addEventListener('pagehide', () => api.send('gone', '${text}'))`)
      await sayAtPagehide('reloaded')
      await window.loadFile(fileOf('index.html'), { search: 'next' })
      await sayAtPagehide('left')
      await window.loadURL('data:text/html,')
      return noted(2)
    },
    ['reloaded', 'left'],
  ],
]
