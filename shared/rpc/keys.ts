import type { MaybePromise } from '../base/async.js'
import { badParams } from '../base/bus-error.js'
import { WeakCache } from '../base/weak-cache.js'
import type { Schema } from '../contract/schema/standard.js'
import { parse } from '../contract/schema.js'
import type { Environment } from '../protocol/environment.js'
import { sendLimitsOf } from '../protocol/send-limits.js'
import { contentKey } from '../values/content-key.js'
import { type Packed, pack } from '../values/pack.js'
import { unpack } from '../values/unpack.js'

// What members with a `key` share. The key travels as the request's params.

export function missingKey(name: string): Error {
  return badParams(`${name} is keyed, so it needs a key. Reach it through .for(key).`)
}

/** The parsed key. `name` is 'namespace.member'. */
export function parseKey(schema: Schema, key: unknown, name: string): MaybePromise<unknown> {
  if (key === undefined) throw missingKey(name)
  return parse(schema, key, 'BAD_PARAMS', `Bad key for ${name}`, 'key')
}

/** A client's `for`, which gives one object for keys with the same content. */
export function clientsByKey<T extends object>(
  env: Environment,
  create: (packed: Packed, key: unknown) => T,
): (key: unknown) => T {
  let clients: WeakCache<T> | undefined
  return (key) => {
    const copy = unpack(pack(key, sendLimitsOf(env), { root: 'key' }))
    clients ??= new WeakCache()
    return clients.get(contentKey(copy), () => create(pack(copy), copy))
  }
}
