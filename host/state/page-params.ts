import * as z from 'zod'
import { BusError, quote } from '../../shared/base/bus-error.js'
import type { Schema } from '../../shared/contract/schema/standard.js'
import { parse } from '../../shared/contract/schema.js'
import type { OperationTable, Ops } from '../../shared/protocol/control.js'
import { MAX_NAME_LENGTH } from '../../shared/protocol/frames.js'
import { isWeb } from '../../shared/protocol/identity.js'
import type { PeerSession } from './records.js'

// A page can send the host anything, so each operation that is open to pages has a schema, built from these.

export const Name = z.string().max(MAX_NAME_LENGTH)
export const Milliseconds = z.union([z.number().nonnegative(), z.literal(Infinity)])
export const Priority = z.custom<number>((value) => typeof value === 'number' && !Number.isNaN(value))
export const Nothing = z.undefined()

/** Adds operations to the host's table. A page may ask only for those in `fromPages`, with params that pass the schema. */
export function addHostOps<Table>(
  table: OperationTable<PeerSession>,
  handlers: Ops<Table, PeerSession>,
  fromPages: { readonly [Name in keyof Table]?: Schema },
  isOpenTo: (session: PeerSession) => boolean = (): boolean => true,
): void {
  type Handler = (params: unknown, session: PeerSession) => unknown
  const guarded = Object.entries(handlers as Record<string, Handler>).map(([name, handler]): [string, Handler] => [
    name,
    (params, session) => {
      if (!isWeb(session.info)) return handler(params, session)
      const schema = fromPages[name as keyof Table]
      if (!schema || !isOpenTo(session))
        throw new BusError('FORBIDDEN', `A page may not ask the host for ${quote(name)}.`)
      return handler(parse(schema, params, 'BAD_PARAMS', `Bad params for ${name}`, 'params'), session)
    },
  ])
  table.add(Object.fromEntries(guarded) as Ops<Table, PeerSession>)
}
