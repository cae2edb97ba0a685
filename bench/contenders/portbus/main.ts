import { join } from 'node:path'
import { app } from 'electron'
import { type AnyContract, contract, implement } from 'portbus'
import { createHost } from 'portbus/main'
import { handlers } from '../../work/data.js'
import { methodsByShape } from '../../work/shapes.js'
import type { Server } from '../contender.js'
import { ballast, guarded, notes, pools, remote } from './contracts.js'
import { large } from './large.js'

const CHUNK_BYTES = 256 * 1024

export interface PortbusServer extends Server {
  /** Registers idle services, and grants them to every window. Gives what takes them away again. */
  addServices(count: number): Promise<() => Promise<void>>
}

const ballastService = implement(ballast, () => {
  const held: (() => void)[] = []
  return {
    hold: () => new Promise<void>((resolve) => held.push(resolve)),
    release() {
      for (const resolve of held.splice(0)) resolve()
    },
  }
})

export async function serve(): Promise<PortbusServer> {
  const host = createHost()
  let emit!: Server['emit']
  const notesService = implement(notes, (service) => {
    emit = service.emit.tick
    return {
      get: handlers.get,
      bytes: handlers.bytes,
      async *chunks(size) {
        const bytes = handlers.bytes(size)
        for (let start = 0; start < size; start += CHUNK_BYTES) yield bytes.subarray(start, start + CHUNK_BYTES)
      },
    }
  })
  void host.register(notesService)
  void host.register(
    implement(
      large,
      methodsByShape(
        (shape) => handlers[shape],
        (shape) => handlers[`${shape}In`],
      ),
    ),
  )
  void host.register(ballastService)
  void host.register(
    implement(
      guarded,
      { get: handlers.get },
      {
        authorize: ({ context, params }) => context.roles.includes('editor') && params.id >= 0,
      },
    ),
  )
  const spawn = (served: AnyContract, pool?: { size: number; concurrency: number }): unknown =>
    host.spawn(join(app.getAppPath(), 'portbus-worker.js'), {
      name: served.$namespace,
      serves: [served],
      env: { BENCH_SERVICE: served.$namespace },
      lazy: true,
      ...pool,
    })
  spawn(remote)
  for (const size of [1, 2] as const) spawn(pools[size], { size, concurrency: 1 })
  await host.start()

  const grant = {
    context: { user: 'ada', roles: ['reader', 'editor'] },
    call: [notes, large, guarded, remote, pools[1], pools[2], ballast],
    subscribe: ['ballast.*'],
  }
  const attachments = new Set<ReturnType<typeof host.attach>>()
  const grantAlso = (more: AnyContract[]): Promise<unknown> =>
    Promise.all([...attachments].map((each) => each.update({ ...grant, call: [...grant.call, ...more] })))

  return {
    preload: 'portbus-preload.cjs',
    attach(window) {
      const attachment = host.attach(window, grant)
      attachments.add(attachment)
      window.once('closed', () => attachments.delete(attachment))
    },
    emit,
    listeners: () => host.stats().subscriptions,
    async addServices(count) {
      const idle = Array.from({ length: count }, (_, index) => contract(`idle${index}`, remote.$members))
      const unregisters = await Promise.all(idle.map((each) => host.register(implement(each, { get: handlers.get }))))
      await grantAlso(idle)
      return async () => {
        await grantAlso([])
        await Promise.all(unregisters.map((unregister) => unregister()))
      }
    },
  }
}
