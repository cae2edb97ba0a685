// A mirror is one `SUBSCRIBE` exchange, whose params are its key. The owner sends `ITEM` frames, each with a header. It
// sends the next only after the mirror's `CREDIT` for the last, so nothing queues for a slow reader. The mirror may send
// an `INPUT` with a number, which a later header repeats once the value is as new as the owner's was then.

/** What an update carries: the whole value, a difference or none, a live query's error, or the order to forget the value. */
export const SNAPSHOT = 0
export const CHANGE = 1
export const FAILED = 2
export const RESET = 3

export type UpdateHeader = [
  type: typeof SNAPSHOT | typeof CHANGE | typeof FAILED | typeof RESET,
  /** The service's count of changes that the value is current with. */
  version: number,
  /** The number in the last `CREDIT`. A page can't guess it, so it can't send ahead. */
  receipt: number,
  synced?: number,
  /** The ids of the mirroring peer's optimistic calls whose changes are in the value, and of those that may be. */
  caused?: number[],
  doubted?: number[],
]

/**
 * Goes ahead of a reply, in an `ITEM` frame of the call: the ids of the caller's mirrors, each with the version that it
 * must reach. With `reachesPool`, the call invalidated tags, which other processes of the pool hear of.
 */
export type ReplyVersions = [versions: [mirror: number, version: number][], reachesPool: boolean]
