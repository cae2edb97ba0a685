import { chain, type MaybePromise } from '../../base/async.js'
import { BusError } from '../../base/bus-error.js'
import { isObject } from '../../base/collections.js'
import type { Member } from '../../contract/contract.js'
import { errorsOf } from '../../contract/describe.js'
import type { Schema } from '../../contract/schema/standard.js'
import { parse } from '../../contract/schema.js'
import type { Link } from '../../protocol/link.js'
import { unpackFailure } from '../../values/failure.js'
import type { Packed } from '../../values/pack.js'
import { type Bulk, unpack } from '../../values/unpack.js'

/** The request that a reply answers. */
interface Asker {
  readonly member: Member | undefined
  readonly label: string
  /** Its replies come from a page, though by way of the host. */
  readonly isAnsweredByPage?: boolean
}

function isTrusted(asker: Asker, link: Link): boolean {
  return link.trusted && asker.isAnsweredByPage !== true
}

/** Unpacks a value that `link.admit` has passed. What a page sent is parsed too, since its own checks prove nothing. */
export function readReply(
  asker: Asker,
  link: Link,
  value: Packed,
  schema: Schema | undefined,
  root: string,
  bulk?: Bulk[],
): MaybePromise<unknown> {
  const data = unpack(value, bulk)
  if (isTrusted(asker, link) || !asker.member) return data
  return schema && parse(schema, data, 'BAD_RESULT', `Bad ${root} from ${asker.label}`, root)
}

/** The error in a `FAILURE`. The data of one that a page declares is parsed like any reply. */
export function readFailure(asker: Asker, link: Link, value: Packed): MaybePromise<Error> {
  const { member, label } = asker
  const error = unpackFailure(link.admit(value, 'error'))
  if (isTrusted(asker, link) || !(error instanceof BusError) || !member) return error
  const errors = errorsOf(member)
  if (!Object.hasOwn(errors, error.code)) return error
  const data = parse(errors[error.code] as Schema, error.data, 'BAD_RESULT', `Bad error from ${label}`, 'data')
  return chain(data, (parsed) => Object.assign(error, { data: parsed }))
}

const refusals = new WeakSet<object>()

export function markRefusal(error: unknown): void {
  if (isObject(error)) refusals.add(error)
}

/** Whether a request failed because the service's checks said no, whatever error they said it with. */
export function isRefusal(error: unknown): boolean {
  return isObject(error) && refusals.has(error)
}
