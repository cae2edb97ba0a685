import { isObject, isPlain } from '../base/collections.js'
import { kindOf, tagOf } from './kind.js'
import { typeOf } from './registry.js'

// Libraries hang sockets, clients and whole requests on their errors. This says what of such a field is worth keeping
// when it can't cross as it is.

const CREDENTIAL = /^(auth|(proxy-)?authorization|(set-)?cookie|(x-)?api-?key|password|passphrase)$/i
const PAYLOADS = ['data', 'body']
/** A longer list is data, and not a client's settings. */
const MAX_SIFTED_ITEMS = 100
const MAX_CAUSES = 8

/** A socket, a request, an agent or the like. Its internals lead to every other connection of the process. */
function isHandle(value: unknown): boolean {
  if (kindOf(value) !== 'object' || isPlain(value)) return false
  return 'emit' in (value as object) || 'dispatchEvent' in (value as object)
}

/** Plain data that says the same as an object of the platform, for those that HTTP clients put in errors. */
export function standInFor(value: object): unknown {
  const { href, status, statusText, method, url } = value as Record<string, unknown>
  switch (tagOf(value)) {
    case 'URL':
      return href
    case 'Response':
      return { status, statusText, url }
    case 'Request':
      return { method, url }
    default:
      return undefined
  }
}

/** The fields to try one by one. */
export function keptFieldsOf(owner: object): [string, unknown][] {
  const ownerIsHandle = isHandle(owner)
  const fields = Object.keys(owner).map((key): [string, unknown] => [key, readField(owner, key)])
  return fields.filter(([key, field]) => {
    const isInternal = ownerIsHandle && (key.startsWith('_') || key === 'rawHeaders' || isHandle(field))
    return !isInternal && !CREDENTIAL.test(key)
  })
}

/** Whether a part is taken apart even if it could cross whole, since it may hold credentials. A payload stays as it is. */
export function needsSifting(key: string, value: unknown): boolean {
  if (!isObject(value) || typeOf(value)) return false
  if (Array.isArray(value)) return value.length <= MAX_SIFTED_ITEMS && !PAYLOADS.includes(key)
  return kindOf(value) === 'object' && (isHandle(value) || !PAYLOADS.includes(key))
}

/** All that a packaged app's window learns of a cause. `fetch` has its code only in a cause of its own. */
export function outlineOf(cause: unknown): unknown {
  if (!isObject(cause)) return undefined
  let coded = cause
  for (let depth = 0; depth < MAX_CAUSES && coded.code === undefined && isObject(coded.cause); depth++)
    coded = coded.cause
  return { name: cause.name, code: coded.code }
}

export function readField(owner: object, key: string): unknown {
  try {
    return Reflect.get(owner, key)
  } catch {
    return undefined
  }
}
