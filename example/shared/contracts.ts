import { contract, event, method, stream, topic } from 'portbus'
import { z } from 'zod'

/** `path` is absolute. `name` is what people see: for a file, its path inside the folder. */
const Place = z.object({ path: z.string(), name: z.string() })
export type Place = z.infer<typeof Place>

const Entry = Place.extend({ size: z.number() })
export type Entry = z.infer<typeof Entry>

/** A file whose name or text matched, with the lines that did. */
const Hit = Entry.extend({ lines: z.array(z.object({ number: z.number(), text: z.string() })) })
export type Hit = z.infer<typeof Hit>

const Selection = z.object({ file: Place, line: z.number().optional(), query: z.string() })
export type Selection = z.infer<typeof Selection>

const WorkerState = z.object({ pid: z.number(), state: z.enum(['starting', 'idle', 'busy']) })
export type WorkerState = z.infer<typeof WorkerState>

/** Larger files are listed, but neither searched nor previewed. */
export const MAX_TEXT_BYTES = 1_000_000

/** A list stops at this many files, and a search at this many matches. */
export const MAX_RESULTS = 1000

export const POOL_SIZE = 2

/** The open folder. Main keeps it, so no page can name a folder that the user didn't choose. */
export const workspace = contract('workspace', {
  folder: event(Place.nullable(), { retain: true }),
  choose: method({ timeoutMs: Infinity }),
})

const errors = { NO_FOLDER: z.undefined(), UNREADABLE: Place }

/** Lists and searches the open folder. Nothing here says which process does the work. */
export const finder = contract('finder', {
  list: method({
    output: z.object({ files: z.array(Entry), total: z.number() }),
    progress: z.object({ found: z.number() }),
    errors,
    timeoutMs: Infinity,
    // Listing twice does no harm, so a worker that dies costs the caller nothing.
    retry: { attempts: 3 },
  }),
  search: stream({
    input: z.object({ query: z.string().min(1) }),
    item: z.object({ searched: z.number(), matches: z.number(), hit: Hit.optional() }),
    errors,
  }),
})

export const monitor = contract('monitor', {
  pool: event(
    z.object({ workers: z.array(WorkerState), queued: z.number(), restarts: z.number(), stopped: z.boolean() }),
    { retain: true },
  ),
  kill: method({ input: z.object({ pid: z.int() }), errors: { NO_SUCH_WORKER: z.undefined() } }),
  /** After too many crashes in a row the host gives up on a pool. This starts it again. */
  revive: method(),
})

export const windows = contract('windows', { openFollower: method() })

/** What the main window is showing. It publishes this without knowing who follows. */
export const selected = topic('preview.selected', Selection.nullable())
