import { resolve } from 'node:path'
import { app } from 'electron'
import { badParams, messageOf, quote } from '../../../shared/base/bus-error.js'
import type { Call } from '../../../shared/contract/types.js'
import { emitToGroups } from '../../../shared/features/events/served-event.js'
import type { Service } from '../../../shared/peer/api.js'
import { STORABLE_TEXT, storage } from '../../../shared/services/storage.js'
import { type ContextSchema, guarded, type NativeCaller, type NativeOptions } from '../common/guarded.js'
import { Store } from './store.js'

export interface StorageOptions<Context extends ContextSchema = undefined>
  extends NativeOptions<typeof storage, Context> {
  /** The file, or ':memory:'. A relative path is under `userData`. Default 'portbus-storage.sqlite'. */
  readonly path?: string
  /** Gives each caller keys of its own: this goes before every key that it uses, and it never sees any others. */
  readonly prefix?: (caller: NativeCaller<NoInfer<Context>>) => string
}

const OK = { ok: true } as const

export function storageService<Context extends ContextSchema = undefined>(
  options: StorageOptions<Context> = {},
): Service<typeof storage> {
  const { path = 'portbus-storage.sqlite', prefix } = options
  if (typeof path !== 'string' || path === '') {
    throw badParams(`storageService got the path ${quote(path)}. Give a file's path, or ':memory:'.`)
  }
  if (prefix !== undefined && typeof prefix !== 'function') {
    throw badParams("`prefix` of storageService must be a function, like ({ peer }) => peer.name + '/'.")
  }
  const prefixOf = ({ peer, context }: Pick<Call, 'peer' | 'context'>): string => {
    const text: unknown = prefix ? prefix({ peer, context } as NativeCaller<Context>) : ''
    if (typeof text === 'string' && STORABLE_TEXT.test(text)) return text
    throw new Error(
      `\`prefix\` of storageService gave ${quote(text)} for ${quote(peer.name)}. It must give text with no NUL.`,
    )
  }
  return guarded(storage, options, ['path', 'prefix'], (service) => {
    const store = new Store(path === ':memory:' ? path : resolve(app.getPath('userData'), path))
    const changed = (key: string, value: unknown): void => {
      if (!prefix) return service.emit.changed({ key, value })
      const groupOf = (call: Call): string | undefined => {
        const own = prefixOf(call)
        return key.length > own.length && key.startsWith(own) ? own : undefined
      }
      emitToGroups(service.emit.changed, groupOf, (own) => ({ key: key.slice(own.length), value }))
    }
    service.onStop(() => store.close())
    service.health(() => {
      store.open()
      return { status: 'healthy' }
    })
    try {
      store.open()
    } catch (error) {
      // The app still starts, so that it can tell its user.
      service.log.error(messageOf(error))
    }

    return {
      kvGet: ({ key }, call) => ({ value: store.get(prefixOf(call) + key) }),
      kvKeys(params, call) {
        const own = prefixOf(call)
        return { keys: store.keys(own + (params?.prefix ?? '')).flatMap((key) => key.slice(own.length) || []) }
      },
      kvSet({ key, value }, call) {
        const stored = prefixOf(call) + key
        store.set(stored, value)
        changed(stored, value)
        return OK
      },
      kvCompareAndSet({ key, expected, value }, call) {
        const stored = prefixOf(call) + key
        if (!store.compareAndSet(stored, expected, value)) return { ok: false, value: store.get(stored) }
        changed(stored, value)
        return { ok: true, value }
      },
      kvDelete({ key }, call) {
        const stored = prefixOf(call) + key
        if (store.delete(stored)) changed(stored, null)
        return OK
      },
      kvClear(_params, call) {
        for (const stored of store.clear(prefixOf(call))) changed(stored, null)
        return OK
      },
    }
  })
}
