// The control operations between a worker and its supervisor in the host.

/** What a worker tells the host. */
export interface WorkerHostOps {
  /** Its entry has run. */
  booted(params: undefined): void
  idle(params: { subscribed: boolean; used: boolean }): void
  /** Whether it has work under `waitUntil`. */
  busy(params: { busy: boolean }): void
  /** It asks to be stopped. */
  exit(params: undefined): void
  uncaught(params: { error: unknown; fatal: boolean }): void
}

/** What the host asks of a worker. */
export interface WorkerOps {
  configure(params: { pooled: boolean; paused: boolean; errorsAreFatal: boolean; idleMs: number }): void
  pause(params: { paused: boolean }): void
  /** Takes no more calls, and answers once the running ones have ended. */
  drain(params: { drainMs: number }): void
  /** Ends its streams and channels, so that it can be replaced. */
  endStreams(params: undefined): void
  /** Closes its direct links, and answers once their other ends have had every frame. */
  closeLinks(params: undefined): void
}
