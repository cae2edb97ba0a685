import { badParams, quote } from '../../shared/base/bus-error.js'
import { mayCall, mayServe } from '../../shared/contract/access.js'
import type { Address } from '../../shared/contract/address.js'
import type { Grant } from '../../shared/contract/grant.js'
import { addressOfEntry } from '../../shared/contract/grant.js'
import type { Fields } from '../../shared/contract/schema/cut.js'
import { cutToFields } from '../../shared/contract/schema/cut.js'
import { declaredFields } from '../../shared/contract/schema/declared-fields.js'
import type { ContextStamp } from '../../shared/protocol/control.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { PeerSession } from '../state/records.js'

/** `caller`'s context as `server` may have it. Cutting it here keeps the other fields out of a page's process. */
export function stampFor(caller: PeerSession, server: PeerSession): ContextStamp {
  const { context } = caller.group
  if (context === undefined) return {}
  if (!isWeb(server.info)) return { whole: context }
  const byAddress = new Map<Address, unknown>()
  for (const [address, fields] of server.group.contextFields) {
    const mayBeCalled = caller === server || mayCall(caller.access, address)
    if (mayBeCalled && mayServe(server.access, address)) byAddress.set(address, cutToFields(context, fields))
  }
  return { byAddress }
}

/** Has `server` apply `caller`'s context as it is now. */
export function restampAt(server: PeerSession, caller: PeerSession): Promise<void> {
  return server.ask('restamp', { peer: caller.info.id, stamp: stampFor(caller, server) })
}

/** The fields of a context that each contract in a window's `serve` declares. Throws where they can't be known. */
export function contextFieldsOf({ serve = [] }: Grant): Map<Address, Fields> {
  const all = new Map<Address, Fields>()
  for (const entry of serve) {
    if (typeof entry === 'string' || !entry.$context) continue
    const fields = declaredFields(entry.$context)
    if (!fields) {
      const problem = `A page can't serve ${quote(entry.$namespace)}: the fields of its context can't be read from its schema`
      throw badParams(`${problem}, so the others can't be kept from the page. List them, as z.object({ user }) does.`)
    }
    all.set(addressOfEntry(entry), fields)
  }
  return all
}
