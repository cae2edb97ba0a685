import { resolve } from 'node:path'
import { app } from 'electron'
import { badParams, messageOf, quote } from '../../../shared/base/bus-error.js'
import type { Service } from '../../../shared/peer/api.js'
import { implement } from '../../../shared/peer/implement.js'
import { storage } from '../../../shared/services/storage.js'
import { Store } from './store.js'

export interface StorageOptions {
  /** The file, or ':memory:'. A relative path is under `userData`. Default 'portbus-storage.sqlite'. */
  readonly path?: string
}

const OK = { ok: true } as const

export function storageService({ path = 'portbus-storage.sqlite' }: StorageOptions = {}): Service<typeof storage> {
  if (typeof path !== 'string' || path === '') {
    throw badParams(`storageService got the path ${quote(path)}. Give a file's path, or ':memory:'.`)
  }
  return implement(storage, (service) => {
    const store = new Store(path === ':memory:' ? path : resolve(app.getPath('userData'), path))
    const { changed } = service.emit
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
      kvGet: ({ key }) => ({ value: store.get(key) }),
      kvKeys: (params) => ({ keys: store.keys(params?.prefix ?? '') }),
      kvSet({ key, value }) {
        store.set(key, value)
        changed({ key, value })
        return OK
      },
      kvCompareAndSet({ key, expected, value }) {
        if (!store.compareAndSet(key, expected, value)) return { ok: false, value: store.get(key) }
        changed({ key, value })
        return { ok: true, value }
      },
      kvDelete({ key }) {
        if (store.delete(key)) changed({ key, value: null })
        return OK
      },
      kvClear() {
        for (const key of store.clear()) changed({ key, value: null })
        return OK
      },
    }
  })
}
