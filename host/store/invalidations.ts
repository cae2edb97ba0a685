import * as z from 'zod'
import type { TagOps } from '../../shared/features/live/tags.js'
import type { OperationTable } from '../../shared/protocol/control.js'
import { addHostOps, Name } from '../state/page-params.js'
import type { PeerSession } from '../state/records.js'

/** Passes one process's invalidated tags on to the other processes of its pool. */
export function addTagOps(table: OperationTable<PeerSession>): void {
  addHostOps<TagOps>(
    table,
    {
      invalidate(params, sender) {
        if (params.tags.length === 0) return
        for (const { session } of sender.instances.get(params.address)?.entry.instances ?? [])
          if (session !== sender) session.tell('invalidate', params)
      },
    },
    { invalidate: z.object({ address: Name, tags: z.array(Name) }) },
  )
}
