import { BusError, badParams } from '../base/bus-error.js'
import type { Address } from '../contract/address.js'
import type { OwnedState } from '../contract/live.js'
import type { Keyed } from '../contract/types.js'
import { inspectService, type LiveReport, type Show } from '../features/live/inspect.js'
import { ServedState } from '../features/live/served-state.js'
import type { TagOps } from '../features/live/tags.js'
import { Snapshot } from '../features/tracing/snapshot.js'
import type { Ops } from '../protocol/control.js'
import type { Binding } from '../rpc/incoming/server.js'
import { ServiceBinding } from './service-binding.js'

/** How a tool that is attached to the host reaches a peer's live values. */
export interface LiveToolOps {
  /** Reads a state at its owner, past `authorize`. With `next` it sets it first, and waits until that is stored. */
  ownState(params: { address: Address; member: string; key: unknown; next?: { value: unknown } }): unknown
  /** Lists the peer's live values, and keeps their recent changes until it is asked with nothing. */
  listLive(params: { payloadSize: number } | undefined): LiveReport[]
}

/** What a peer does with its services' live values when the host asks. */
export function liveOps(bindings: ReadonlyMap<Address, Binding>): Ops<TagOps & LiveToolOps> {
  const serviceAt = (address: Address): ServiceBinding | undefined => {
    const binding = bindings.get(address)
    return binding instanceof ServiceBinding ? binding : undefined
  }
  return {
    invalidate: ({ address, tags }) => serviceAt(address)?.tags?.apply(tags),

    async ownState({ address, member, key, next }) {
      const service = serviceAt(address)
      if (!service?.ready) throw new BusError('PEER_GONE', `The owner of ${member} has gone.`)
      const served = service.servedMembers.find(({ name }) => name === member)?.served
      if (!(served instanceof ServedState)) throw badParams(`${service.name}.${member} is no state.`)
      const control = served.controls.state as OwnedState<unknown> & Keyed<unknown, OwnedState<unknown>>
      const state = served.member.key ? control.for(key) : control
      const value = await state.get()
      if (!next) return value
      state.set(next.value)
      return service.live.store.committed()
    },

    listLive(params) {
      const show: Show = (value, mask) =>
        params?.payloadSize ? new Snapshot(params.payloadSize).of([value, 0], mask) : undefined
      return [...bindings.keys()].flatMap((address) => {
        const service = serviceAt(address)
        if (!service?.live.isUsed) return []
        const { name, live, servedMembers: members } = service
        live.keepsHistory = params !== undefined
        return params ? inspectService({ name, live, members }, show) : []
      })
    },
  }
}
