import { fromCallback, implement } from 'portbus'
import { createHost, exposeToTests } from 'portbus/main'
import { createWindow } from '../../support/in-main.js'
import { editor, feed } from './page/contracts.js'

const host = createHost({ logger: console })
const streams = { opened: 0, open: 0 }

void host.register(
  implement(feed, ({ emit }) => {
    emit.mood('calm')
    return {
      ring: () => emit.rang(),
      lines: () =>
        fromCallback<string>((push) => {
          streams.open++
          push(`stream ${++streams.opened}`)
          return () => void streams.open--
        }),
    }
  }),
)

export type Scope = { streams: typeof streams }
exposeToTests(host, { streams })
await host.start()

const window = await createWindow()
host.attach(window, { name: 'editor', call: [feed], serve: [editor] })
await window.loadURL(String(process.env.ELECTRON_RENDERER_URL))
