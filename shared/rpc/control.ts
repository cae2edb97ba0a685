import { BusError, quote } from '../base/bus-error.js'
import type { Address } from '../contract/address.js'
import type { Core } from '../peer/core.js'
import { CALL, NOTE_ID, OPEN } from '../protocol/frames.js'
import type { Link } from '../protocol/link.js'
import { pack } from '../values/pack.js'
import type { Binding } from './incoming/server.js'
import { startCall } from './outgoing/call.js'

// Control operations are ordinary calls to a reserved address, on a link that is already known.

/** It has no deadline: it settles when the link closes, and callers that can't wait for that bound it. */
export function askOver<Result>(
  core: Core,
  link: Link,
  address: Address,
  name: string,
  params: unknown,
): Promise<Result> {
  const request = { kind: CALL, address, method: name, value: pack(params), link } as const
  return startCall(core, request, { timeoutMs: Infinity }) as Promise<Result>
}

export function tellOver(link: Link, address: Address, name: string, params: unknown): void {
  link.send([OPEN, NOTE_ID, CALL, address, name, pack(params), Infinity])
}

/** Serves a table of operations to the links that `contextOf` gives a context for. */
export function controlBinding(ops: object, contextOf: (link: Link) => unknown): Binding {
  return {
    ready: true,
    refuse: ({ link }) => (contextOf(link) ? undefined : new BusError('FORBIDDEN', 'This address belongs to the bus.')),
    handle({ kind, method, params, link }) {
      if (kind !== CALL || !Object.hasOwn(ops, method)) {
        throw new BusError('METHOD_NOT_FOUND', `The bus has no operation ${quote(method)}.`)
      }
      return (ops as Record<string, (params: unknown, context: unknown) => unknown>)[method]?.(params, contextOf(link))
    },
  }
}
