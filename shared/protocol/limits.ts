const MiB = 1024 * 1024

export const DEFAULT_LIMITS = {
  /** A call's deadline, where the call, its method and its contract name none. */
  timeoutMs: 30_000,
  /** The size of one value from a page: params, a result, an item or an event. */
  maxMessageBytes: 256 * MiB,
  /** The same from main or a utility process. */
  maxProcessMessageBytes: 512 * MiB,
  /** How deeply one value may nest. */
  maxDepth: 1000,
  /** The values inside one value from a page, a shared one counted at each reference. */
  maxNodes: 5_000_000,
  /** The same from main or a utility process. A copy keeps its objects in a Map, which holds 2²⁴ at most. */
  maxProcessNodes: 16_000_000,
  /** Unfinished calls that a peer has made, and that it serves on one link. */
  maxCalls: 100_000,
  /** What a peer holds for its callers on one link: params, unread channel items, large results and events. */
  maxCallBytes: 1024 * MiB,
  /** Open streams and channels, counted like calls. */
  maxStreams: 5000,
  /** Open subscriptions, counted like calls. */
  maxSubscriptions: 20_000,
  /** Unfinished sends and publishes, counted like calls, and one channel's items that wait for credit. */
  maxSends: 100_000,
  /** Items that a stream's writer may be ahead of its reader. */
  streamWindow: 128,
  /** The same in bytes. One item may exceed it. */
  streamWindowBytes: 2 * MiB,
  /** Events that are kept for a reader that has stopped, on one link or in one `for await`. */
  maxBacklog: 50_000,
  /** The same in bytes. */
  maxBacklogBytes: 64 * MiB,
  /** How long a reader with a full backlog may take nothing before it counts as stopped. */
  stallMs: 3000,
  /** Topics with a retained value. */
  maxRetainedTopics: 10_000,
  /** Keys with a retained value, in one keyed event. */
  maxRetainedKeys: 10_000,
  /** The size of all retained topic values, and of one keyed event's. */
  maxRetainedBytes: 64 * MiB,
  /** Keys that one keyed state holds. */
  maxLiveKeys: 100_000,
  /** The size of all of one keyed state's keys and values, and of what a window persists for one service. */
  maxLiveBytes: 256 * MiB,
  /** The size of a `firstPaint` state, for which a page waits before it draws. */
  maxFirstPaintBytes: MiB / 4,
  /** The runs that one job keeps, those that have ended included. */
  maxRuns: 100_000,
  /** The size of all of one job's runs: inputs, states, outputs and errors. */
  maxRunBytes: 256 * MiB,
  /** How long an ended run stays, unless it is durable. */
  keepRunsMs: 15 * 60_000,
  /** Log lines from one peer in a second. */
  maxLogsPerSecond: 500,
  /** Characters in a log line. */
  maxLogLength: 16_384,
  /** Connections from one document. */
  maxConnections: 8,
  /** Web Workers that one page has adopted, and its pools at their full sizes. */
  maxWebWorkers: 64,
  /** A utility process's time to become ready. */
  startMs: 60_000,
  /** A worker's time to finish its calls, on `stop` and `restart`. */
  drainMs: 10_000,
  /** Running calls' time to finish when the host stops. */
  quitDrainMs: 1000,
  /** The time for `onStop` callbacks. */
  stopMs: 5000,
  /** How long a utility process may be silent while no call is waiting for it. */
  hangMs: 15_000,
  /** How long a cancelled handler may run on in a pool before its process is replaced. */
  cancelGraceMs: 5000,
  /** How long a pool keeps a slot for a caller that doesn't use it. */
  slotMs: 5000,
  /** The time for health checks. */
  healthMs: 5000,
}

export type Limits = typeof DEFAULT_LIMITS
