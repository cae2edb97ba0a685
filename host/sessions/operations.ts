import * as z from 'zod'
import { BusError, pastLimit, quote } from '../../shared/base/bus-error.js'
import { LOG_LEVELS } from '../../shared/base/log.js'
import { mayCall } from '../../shared/contract/access.js'
import type { HostOps, OperationTable, ResultOf } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import { MAIN } from '../../shared/protocol/identity.js'
import { limitsBetween } from '../state/limits.js'
import type { LogSink } from '../state/log-sink.js'
import { addHostOps, Name } from '../state/page-params.js'
import type { Platform } from '../state/platform.js'
import type { PeerSession } from '../state/records.js'
import { stampFor } from './contexts.js'
import { checkName, type Sessions } from './sessions.js'

interface SessionOpsDeps {
  readonly env: Environment
  readonly sessions: Sessions
  readonly logs: LogSink
  readonly createChannel: Platform['createChannel']
}

const Patterns = z.array(z.array(Name).max(32)).max(10_000)

export const PageRules = z.object({
  call: z.map(Name, z.union([z.literal(true), z.set(Name)])),
  serve: z.set(Name),
  publish: Patterns,
  subscribe: Patterns,
})

const LogLine = z.object({
  level: z.enum(LOG_LEVELS),
  scope: z.string().optional(),
  text: z.string(),
  dropped: z.int().nonnegative(),
})

async function brokerLink(
  { env, sessions, createChannel }: SessionOpsDeps,
  caller: PeerSession,
  peer: string,
): Promise<ResultOf<HostOps['link']>> {
  const server = sessions.get(peer)
  const gone = (): BusError => new BusError('PEER_GONE', 'The peer that served it has closed, reloaded or crashed.')
  const isOfUse = [...(server?.instances.keys() ?? [])].some((address) => mayCall(caller.access, address))
  if (!server || !isOfUse || server.group.isolated || server === sessions.main || server === caller) throw gone()
  if (caller.linking.has(server)) throw new BusError('OVERLOADED', 'A link to that peer is on its way already.')
  const [near, far] = createChannel(caller.info.name, server.info.name)
  const limits = limitsBetween(env.limits, caller.group, server.group)
  caller.linking.add(server)
  caller.servers.add(server)
  server.callers.add(caller)
  try {
    // The serving end must know the caller's grant before the caller can write to it.
    const { info, access } = caller
    await server.ask('accept', {
      port: server.link.sendPort(far),
      caller: info,
      access,
      redact: sessions.redacts(info),
      limits,
      stamp: stampFor(caller, server),
    })
  } catch {
    near.close()
    throw gone()
  } finally {
    caller.linking.delete(server)
  }
  return { port: caller.link.sendPort(near), peer: server.info, limits }
}

/** The operations by which a peer opens direct links, brings Web Workers in, and logs. */
export function addSessionOps(table: OperationTable<PeerSession>, deps: SessionOpsDeps): void {
  const { sessions, logs, createChannel } = deps
  let lastAdopted = 0
  addHostOps<HostOps>(
    table,
    {
      link: ({ peer }, caller) => brokerLink(deps, caller, peer),
      log: (line, session) => logs.receive(session, line),

      adopt({ rules, name = `worker-${++lastAdopted}` }, page) {
        const { maxWebWorkers } = page.link.env.limits
        if (page.info.kind !== 'window') throw new BusError('FORBIDDEN', 'Only a page can adopt a Web Worker.')
        if (page.webWorkers.length >= maxWebWorkers) {
          throw pastLimit('OVERLOADED', "This page's count of Web Workers", 'maxWebWorkers', maxWebWorkers)
        }
        checkName(name)
        if (sessions.groups.has(`${page.group.name}/${name}`)) {
          throw new BusError('CONFLICT', `The name ${quote(name)} belongs to this window's iframes. Pick another name.`)
        }
        const [near, far] = createChannel(MAIN.name, `${page.group.name}/${name}`)
        const { info } = sessions.admit(page.group, near, { origin: page.info.origin, adopted: { page, name, rules } })
        return { port: page.link.sendPort(far), peer: info }
      },

      disown({ peer }, page) {
        const link = page.webWorkers.find(({ info }) => info.id === peer)?.link
        link?.close(new BusError('FORBIDDEN', 'This Web Worker was detached from the bus by its page.'))
      },
    },
    {
      link: z.object({ peer: Name }),
      log: LogLine,
      adopt: z.object({ rules: PageRules, name: Name.optional() }),
      disown: z.object({ peer: Name }),
    },
  )
}
