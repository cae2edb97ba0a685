import { BusError, quote } from '../base/bus-error.js'
import { type Address, PEER_CONTROL } from '../contract/address.js'
import type { CallOptions } from '../contract/types.js'
import type { AnyControl, OperationTable } from '../protocol/control.js'
import { CALL, NOTE_ID, OPEN } from '../protocol/frames.js'
import type { Link } from '../protocol/link.js'
import { pack } from '../values/pack.js'
import type { Binding } from './incoming/server.js'
import { startCall } from './outgoing/call.js'
import { fixedRoute } from './outgoing/fixed-route.js'
import type { RequestLedger } from './outgoing/ledger.js'

// Control operations are ordinary calls to a reserved address, on a link that is already known.

const NO_DEADLINE: CallOptions = { timeoutMs: Infinity }

/** It has no deadline: it settles when the link closes, and callers that can't wait for that bound it. */
export function askOver(
  ledger: RequestLedger,
  link: Link,
  address: Address,
  name: string,
  params: unknown,
): Promise<never> {
  const spec = { kind: CALL, address, method: name, value: pack(params), route: fixedRoute(link) } as const
  return startCall(ledger, spec, NO_DEADLINE) as Promise<never>
}

export function tellOver(link: Link, address: Address, name: string, params: unknown): void {
  link.send([OPEN, NOTE_ID, CALL, address, name, pack(params), Infinity])
}

/** The operations of the peer at the other end of `link`. */
export function controlOver(ledger: RequestLedger, link: Link): AnyControl {
  return {
    ask: (name, params) => askOver(ledger, link, PEER_CONTROL, name, params),
    tell: (name, params) => tellOver(link, PEER_CONTROL, name, params),
  }
}

/** The operations of a table in this very peer, as function calls. */
export function controlOf<Context>(table: OperationTable<Context>, contextOf: () => Context): AnyControl {
  return {
    ask: async (name, params) => table.run(name, params, contextOf()) as never,
    tell: (name, params) => void table.run(name, params, contextOf()),
  }
}

/** Serves a table of operations to the links that `contextOf` gives a context for. */
export function controlBinding<Context>(
  table: Pick<OperationTable<Context>, 'run'>,
  contextOf: (link: Link) => Context | undefined,
): Binding {
  return {
    ready: true,
    refusalOf: ({ link }) =>
      contextOf(link) ? undefined : new BusError('FORBIDDEN', 'This address belongs to the bus.'),
    handle({ kind, method, params, link }) {
      if (kind !== CALL) throw new BusError('METHOD_NOT_FOUND', `The operation ${quote(method)} can only be called.`)
      return table.run(method, params, contextOf(link) as Context)
    },
  }
}
