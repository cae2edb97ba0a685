import { mkdirSync, realpathSync } from 'node:fs'
import { join, sep } from 'node:path'
import { app } from 'electron'
import { createHost, exposeToTests, nativeServices } from 'portbus/main'
import * as contracts from 'portbus/services'
import * as z from 'zod'
import { openWindow } from '../../support/in-main.js'

const top = join(realpathSync(app.getPath('userData')), 'users')
for (const user of ['ann', 'bob']) mkdirSync(join(top, user, 'locked'), { recursive: true })

const host = createHost()
host.register(
  nativeServices({
    context: z.object({ user: z.string() }).optional(),
    authorize: (call) => call.context?.user !== 'banned',
    storage: { prefix: ({ context }) => (context ? `${context.user}/` : '') },
    file: {
      roots: ({ context }) => (context ? [join(top, context.user)] : []),
      authorize: async (call) =>
        !(call.method === 'rename' ? call.params.newPath : call.params.path).includes(`locked${sep}`),
    },
    clipboard: { authorize: (call) => call.method === 'hasText' },
  }),
)

const scope = { top }
export type Scope = typeof scope
exposeToTests(host, scope)
await host.start()
for (const user of ['ann', 'bob'])
  await openWindow(host, { name: user, call: Object.values(contracts), context: { user } })
