import * as z from 'zod'
import type { BaseHost } from '../host/host.js'
import { Name } from '../host/state/page-params.js'
import type { PeerSession } from '../host/state/records.js'
import { noop } from '../shared/base/async.js'
import { MAX_LISTED_EDITS } from '../shared/features/live/inspect.js'
import { clip, Snapshot } from '../shared/features/tracing/snapshot.js'
import { payloadText } from './payload-text.js'
import type { LiveRow } from './update.js'

const MAX_ROWS_OF_A_PEER = 1000
const MAX_MIRRORS = 100

/** A page can answer anything. */
const Report = z.object({
  name: Name,
  kind: Name,
  key: z.unknown().optional(),
  value: z.unknown().optional(),
  error: Name.optional(),
  mirrors: z.array(z.object({ peer: Name, isBehind: z.boolean() })),
  changes: z
    .array(
      z.object({
        at: z.number(),
        bytes: z.number(),
        edits: z.array(z.object({ path: z.string(), what: Name, value: z.unknown().optional() })).max(MAX_LISTED_EDITS),
      }),
    )
    .max(100),
})

function ownsLiveValues({ instances }: PeerSession): boolean {
  const kinds = [...instances.values()].flatMap(({ entry }) => [...(entry.members?.values() ?? [])])
  return kinds.some(({ kind }) => kind === 'state' || kind === 'liveQuery')
}

/** Asks each owner for its live values. One that is busy keeps its last answer, and isn't asked again meanwhile. */
export class LiveWatch {
  private readonly answers = new Map<PeerSession, LiveRow[]>()
  private readonly asked = new Set<PeerSession>()

  constructor(
    private readonly host: BaseHost,
    /** 0 shows no values. */
    private readonly payloadSize: number,
    private readonly onRows: (rows: LiveRow[]) => void,
  ) {}

  poll(): void {
    const owners = this.host.sessions.all.filter(ownsLiveValues)
    for (const session of this.answers.keys()) if (!owners.includes(session)) this.answers.delete(session)
    this.tell()
    for (const session of owners) {
      if (this.asked.has(session)) continue
      this.asked.add(session)
      const take = (reports: unknown[]): void => {
        this.answers.set(
          session,
          reports.slice(0, MAX_ROWS_OF_A_PEER).map((each) => this.rowOf(session, each)),
        )
        this.tell()
      }
      void session
        .ask('listLive', { payloadSize: this.payloadSize })
        .then(take)
        .catch(noop)
        .finally(() => this.asked.delete(session))
    }
  }

  stop(): void {
    for (const session of this.host.sessions.all.filter(ownsLiveValues)) session.tell('listLive', undefined)
  }

  private tell(): void {
    this.onRows([...this.answers.values()].flat())
  }

  private rowOf({ info }: PeerSession, given: unknown): LiveRow {
    const { name, kind, key, value, error, mirrors, changes } = Report.parse(given)
    const textOf = (part: unknown): string | undefined =>
      part === undefined ? part : payloadText(new Snapshot(2 * this.payloadSize).of([part, 0], false))
    return {
      name,
      kind,
      owner: info.name,
      key: textOf(key)?.replace(/\s*\n\s*/g, ' '),
      value: textOf(value),
      error,
      mirrors: mirrors.slice(0, MAX_MIRRORS),
      changes: changes.map(({ at, bytes, edits }) => ({
        at,
        bytes,
        edits: edits.map((edit) => ({ path: clip(edit.path, 200), what: edit.what, value: textOf(edit.value) })),
      })),
    }
  }
}
