import { BusError, badParams, pastLimit, quote } from '../shared/base/bus-error.js'
import { forbidden, mayCall, servedName } from '../shared/contract/access.js'
import { type Address, splitAddress } from '../shared/contract/address.js'
import { parse, type Schema } from '../shared/contract/schema.js'
import type { HostOps, Ops } from '../shared/protocol/control.js'
import { isWeb } from '../shared/protocol/identity.js'
import type { ServiceInstance } from './directory/directory.js'
import { discover } from './directory/discovery.js'
import { Hearing } from './directory/hearing.js'
import { resolve } from './directory/resolve.js'
import { checkName, type Hub } from './hub.js'
import { PAGE_PARAMS } from './page-params.js'
import type { PeerSession } from './sessions/session.js'

type Op = (params: unknown, session: PeerSession) => unknown

function instanceOf(session: PeerSession, address: Address): ServiceInstance {
  const claim = session.instances.get(address)
  if (claim) return claim
  throw new BusError('PEER_GONE', `${quote(session.info.name)} no longer holds ${quote(servedName(address))}.`)
}

async function brokerLink(hub: Hub, caller: PeerSession, peer: string): Promise<ReturnType<HostOps['link']>> {
  const server = hub.members.get(peer)
  const gone = (): BusError => new BusError('PEER_GONE', 'The peer that served it has closed, reloaded or crashed.')
  const isOfUse = [...(server?.instances.keys() ?? [])].some((address) => mayCall(caller.access, address))
  if (!server || !isOfUse || server.group.isolated || server === hub.main || server === caller) throw gone()
  if (caller.linking.has(server)) throw new BusError('OVERLOADED', 'A link to that peer is on its way already.')
  const [near, far] = hub.platform.createChannel(caller.info.name, server.info.name)
  caller.linking.add(server)
  caller.servers.add(server)
  server.callers.add(caller)
  try {
    // The serving end must know the caller's grant before the caller can write to it.
    const { info, access, link } = caller
    await server.ask('accept', { port: server.link.sendPort(far), caller: info, access, redact: link.redact })
  } catch {
    near.close()
    throw gone()
  } finally {
    caller.linking.delete(server)
  }
  return { port: caller.link.sendPort(near), peer: server.info }
}

function trustingOps(hub: Hub): Required<Ops<HostOps, PeerSession>> {
  const { directory, startup, core } = hub
  const hearing = new Hearing(core)
  let lastAdopted = 0
  return {
    resolve(wanted, caller) {
      if (wanted.target === undefined && caller.instances.get(wanted.address)?.up === false) return
      const entry = resolve(hub, caller, wanted)
      entry.group.wake?.()
      if (entry.servers.length > 0) return
      startup.noteCall(entry)
      return entry.group.queue ? undefined : hearing.out(entry)
    },

    link: ({ peer }, caller) => brokerLink(hub, caller, peer),

    claim(params, session) {
      if (hub.stopped) throw new BusError('PEER_GONE', hub.stopped.message)
      if (params.name.toLowerCase() !== splitAddress(params.address)[0])
        throw badParams("A name must be its address's.")
      const hidden = params.needs.find((need) => !mayCall(session.access, need) && !session.instances.has(need))
      if (hidden !== undefined && isWeb(session.info)) throw forbidden(session.info, 'call', `${servedName(hidden)}.*`)
      const claim = directory.claim(session, params)
      session.options.supervision?.instancesChanged()
      return startup.mustWait(claim)
    },

    turn: ({ address }, session) => startup.turn(instanceOf(session, address)),

    up({ address }, session) {
      directory.markUp(instanceOf(session, address))
      session.options.supervision?.instancesChanged()
    },

    release({ address, error }, session) {
      const claim = session.instances.get(address)
      if (!claim) return
      const { supervision } = session.options
      const failure = error === undefined ? undefined : startup.failureOf(claim, error)
      if (failure && supervision?.setUpFailed(failure)) return
      if (failure && !hub.stopped) core.report.error(failure)
      // A worker that gives a service up of its own accord won't bring it back.
      if (supervision && !session.retired && claim.entry.instances.size === 1) claim.entry.expected = false
      directory.release(claim, failure)
      supervision?.instancesChanged()
    },

    queue(request, caller) {
      const { group } = resolve(hub, caller, { ...request, seen: true })
      if (!group.queue)
        throw new BusError('PEER_GONE', `The pool that served ${servedName(request.address)} has stopped.`)
      if (caller.tickets.has(request.ticket)) throw badParams('That ticket is in use.')
      return group.queue.join(caller, request)
    },

    leave: ({ ticket }, caller) => caller.tickets.get(ticket)?.(),

    adopt({ rules, name = `worker-${++lastAdopted}` }, page) {
      const { maxWebWorkers } = core.limits
      if (page.info.kind !== 'window') throw new BusError('FORBIDDEN', 'Only a page can adopt a Web Worker.')
      if (page.webWorkers.length >= maxWebWorkers) {
        throw pastLimit('OVERLOADED', "This page's count of Web Workers", 'maxWebWorkers', maxWebWorkers)
      }
      checkName(name)
      if (hub.groups.has(`${page.group.name}/${name}`)) {
        throw new BusError('CONFLICT', `The name ${quote(name)} belongs to this window's iframes. Pick another name.`)
      }
      const [near, far] = hub.platform.createChannel(core.self.name, `${page.group.name}/${name}`)
      const { info } = hub.admit(page.group, near, { origin: page.info.origin, adopted: { page, name, rules } })
      return { port: page.link.sendPort(far), peer: info }
    },

    disown({ peer }, page) {
      const link = page.webWorkers.find(({ info }) => info.id === peer)?.link
      link?.close(new BusError('FORBIDDEN', 'This Web Worker was detached from the bus by its page.'))
    },

    discover: (_params, session) => discover(hub, session),
    log: (line, session) => hub.logs.receive(session, line),
    traced: (_params, session) => hub.traces.hasNews(session),
    booted: (params, { options }) => options.supervision?.booted?.(params),
    done: (params, { options }) => options.supervision?.done?.(params),
    overrun: (params, { options }) => options.supervision?.overrun?.(params),
    idle: (params, { options }) => options.supervision?.idle?.(params),
    uncaught: (params, { options }) => options.supervision?.uncaught?.(params),
  }
}

/** What the host does when a peer asks. A page's params are checked first. */
export function hostOps(hub: Hub): Record<keyof HostOps, Op> {
  const guarded = Object.entries(trustingOps(hub) as Record<string, Op>).map(([name, op]): [string, Op] => [
    name,
    (params, session) => {
      if (!isWeb(session.info)) return op(params, session)
      const schema: Schema | undefined = PAGE_PARAMS[name as keyof HostOps]
      if (!schema) throw new BusError('FORBIDDEN', `A page may not ask the host for ${quote(name)}.`)
      return op(parse(schema, params, 'BAD_PARAMS', `Bad params for ${name}`, 'params'), session)
    },
  ])
  return Object.fromEntries(guarded) as Record<keyof HostOps, Op>
}
