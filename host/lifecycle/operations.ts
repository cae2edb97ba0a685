import * as z from 'zod'
import { BusError, badParams, quote } from '../../shared/base/bus-error.js'
import { forbidden, mayCall, servedName } from '../../shared/contract/access.js'
import { type Address, splitAddress } from '../../shared/contract/address.js'
import { MEMBER_KIND_NAMES } from '../../shared/contract/contract.js'
import type { HostOps, OperationTable, Ops, ParamsOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { isWeb } from '../../shared/protocol/identity.js'
import { copyOf, type ResolveDeps, resolve } from '../directory/resolve.js'
import { addHostOps, Milliseconds, Name } from '../state/page-params.js'
import type { PeerSession, ServiceInstance } from '../state/records.js'
import { SetUpBarrier } from './set-up-barrier.js'
import type { Startup } from './startup.js'

interface ServiceOpsDeps extends ResolveDeps {
  readonly env: Environment
  readonly startup: Startup
}

const AtAddress = z.object({ address: Name })
const PageMember = z.object({
  kind: z.enum(MEMBER_KIND_NAMES),
  timeoutMs: Milliseconds.optional(),
  resetTimeoutOnProgress: z.boolean().optional(),
  description: z
    .string()
    .transform((text) => text.slice(0, 2048))
    .optional(),
})

const FROM_PAGES = {
  resolve: z.object({
    address: Name,
    method: Name,
    spelled: Name.optional(),
    target: Name.optional(),
    seen: z.boolean(),
  }),
  claim: z.object({
    address: Name,
    name: Name,
    members: z.map(Name, PageMember).optional(),
    needs: z.array(Name).max(1000),
  }),
  turn: AtAddress,
  up: AtAddress,
  release: z.object({ address: Name, error: z.unknown().optional() }),
}

function instanceOf(session: PeerSession, address: Address): ServiceInstance {
  const instance = session.instances.get(address)
  if (instance) return instance
  throw new BusError('PEER_GONE', `${quote(session.info.name)} no longer holds ${quote(servedName(address))}.`)
}

function checkOneOwner({ group, options }: PeerSession, { name, members }: ParamsOf<HostOps['claim']>): void {
  const state =
    (options.spawnedBy ?? group.supervisor)?.pool && [...(members ?? [])].find(([, { kind }]) => kind === 'state')
  if (!state) return
  const fix = 'Spawn it without `size`, or keep the data elsewhere and serve a liveQuery.'
  throw badParams(`A pool can't own the state ${name}.${state[0]}, since each process would have its own. ${fix}`)
}

/** The operations by which a service comes up and goes, and by which a caller waits for one. */
export function addServiceOps(table: OperationTable<PeerSession>, deps: ServiceOpsDeps): void {
  const { env, status, directory, startup } = deps
  const barrier = new SetUpBarrier(env.clock)
  const handlers: Ops<HostOps, PeerSession> = {
    resolve(wanted, caller) {
      if (wanted.target === undefined && caller.instances.get(wanted.address)?.up === false) return
      const entry = resolve(deps, caller, wanted)
      const { supervisor } = entry
      supervisor?.wake()
      if (entry.servers.length > 0) return
      startup.warnIfUnstarted(entry)
      return supervisor?.pool ? undefined : barrier.pass(entry)
    },

    claim(params, session) {
      if (status.stopped) throw new BusError('PEER_GONE', status.stopped.message)
      if (params.name.toLowerCase() !== splitAddress(params.address)[0])
        throw badParams("A name must be its address's.")
      const hidden = params.needs.find((need) => !mayCall(session.access, need) && !session.instances.has(need))
      if (hidden !== undefined && isWeb(session.info)) throw forbidden(session.info, 'call', `${servedName(hidden)}.*`)
      const { watcher } = session.options
      try {
        checkOneOwner(session, params)
        const instance = directory.claim(session, params)
        watcher?.instancesChanged()
        return startup.mustWait(instance)
      } catch (error) {
        const { address, required } = params
        if (required && !session.retired) watcher?.setUpFailed(copyOf(error as BusError), { address, required })
        throw error
      }
    },

    turn: ({ address }, session) => startup.turn(instanceOf(session, address)),

    up({ address }, session) {
      directory.markUp(instanceOf(session, address))
      session.options.watcher?.instancesChanged()
    },

    release({ address, error }, session) {
      const instance = session.instances.get(address)
      if (!instance) return
      const { watcher } = session.options
      const failure = error === undefined ? undefined : startup.failureOf(instance, error)
      if (failure && watcher?.setUpFailed(failure, { address, required: instance.required })) return
      if (failure && !status.stopped) env.report.error(failure)
      // A worker that gives a service up of its own accord won't bring it back.
      if (watcher && !session.retired && instance.entry.instances.size === 1) {
        if (instance.entry.spawned) instance.entry.spawned = undefined
        else instance.entry.expected = false
      }
      directory.release(instance, failure)
      watcher?.instancesChanged()
    },
  }
  addHostOps<HostOps>(table, handlers, FROM_PAGES)
}
