import type { Address } from '../../contract/address.js'
import { conform, NO_VALUE } from '../../contract/conform.js'
import { lockDeep } from '../../values/diff/shape.js'
import { decodeValue } from '../../values/tagged-json.js'
import { unpack } from '../../values/unpack.js'
import type { RequestSpec } from '../outgoing/request.js'

/** Asks main, and waits. It gives tagged JSON, or nothing. */
export type ReadFirstPaint = (address: Address, member: string, target: string | undefined) => string | undefined

/** Main's copy of a state. It may be a stored value that its owner has yet to migrate, and then there is none. */
export function firstPaintOf(
  { address, method, target, member }: RequestSpec,
  read: ReadFirstPaint,
): { readonly value: unknown } | undefined {
  const text = read(address, method, target)
  if (text === undefined) return undefined
  try {
    const value = unpack(decodeValue(text))
    const subject = { code: 'BAD_RESULT', name: method } as const
    return { value: lockDeep(member?.kind === 'state' ? conform(member.data, value, NO_VALUE, subject) : value) }
  } catch {
    return undefined
  }
}
