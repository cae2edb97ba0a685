import * as z from 'zod'
import { BusError, badParams } from '../../shared/base/bus-error.js'
import { servedName } from '../../shared/contract/access.js'
import type { PoolHostOps } from '../../shared/features/pool/operations.js'
import type { OperationTable, Ops } from '../../shared/protocol/control.js'
import type { WorkerHostOps } from '../../shared/protocol/worker-control.js'
import { type ResolveDeps, resolve } from '../directory/resolve.js'
import { addHostOps, Name, Nothing, Priority } from '../state/page-params.js'
import type { PeerSession } from '../state/records.js'
import { WorkerProcess } from './process.js'

const FROM_PAGES = {
  queue: z.object({
    ticket: z.int(),
    address: Name,
    method: Name,
    priority: Priority,
    target: Name.optional(),
    isOwn: z.boolean().optional(),
  }),
  leave: z.object({ ticket: z.int() }),
}

const FROM_WEB_WORKERS = {
  booted: Nothing,
  done: z.object({ slot: z.int(), used: z.boolean() }),
  overrun: z.object({ slot: z.int() }),
  idle: z.object({ subscribed: z.boolean(), used: z.boolean() }),
  busy: z.object({ busy: z.boolean() }),
  exit: Nothing,
  uncaught: z.object({ error: z.unknown().optional(), fatal: z.boolean() }),
}

function processOf({ options: { watcher } }: PeerSession): WorkerProcess {
  if (watcher instanceof WorkerProcess) return watcher
  throw new BusError('FORBIDDEN', 'Only a worker that was started by spawn() may ask the host for this.')
}

/** The operations by which a caller queues for a pool, and a worker reports to its supervisor. */
export function addWorkerOps(table: OperationTable<PeerSession>, deps: ResolveDeps): void {
  const fromCallers: Ops<PoolHostOps, PeerSession> = {
    queue(request, caller) {
      const pool = resolve(deps, caller, { ...request, seen: true }).supervisor?.pool
      if (!pool) throw new BusError('PEER_GONE', `The pool that served ${servedName(request.address)} has stopped.`)
      if (request.isOwn && !caller.instances.has(request.address)) throw badParams('That pool has no such process.')
      if (caller.tickets.has(request.ticket)) throw badParams('That ticket is in use.')
      return pool.join(caller, request)
    },
    leave: ({ ticket }, caller) => caller.tickets.get(ticket)?.(),
  }
  const fromWorkers: Ops<PoolHostOps & WorkerHostOps, PeerSession> = {
    booted: (_params, session) => processOf(session).booted(),
    done: (params, session) => processOf(session).done(params),
    overrun: (params, session) => processOf(session).overrun(params),
    idle: (params, session) => processOf(session).idle(params),
    busy: (params, session) => processOf(session).busy(params),
    exit: (_params, session) => processOf(session).requestStop(),
    uncaught: (params, session) => processOf(session).uncaught(params),
  }
  addHostOps<PoolHostOps>(table, fromCallers, FROM_PAGES)
  addHostOps<PoolHostOps & WorkerHostOps>(table, fromWorkers, FROM_WEB_WORKERS, ({ options }) => !!options.spawnedBy)
}
