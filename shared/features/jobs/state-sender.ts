import { noop } from '../../base/async.js'
import { afterMicrotasks } from '../../base/scheduling.js'
import type { Control } from '../../protocol/control.js'
import type { MemberOwner } from '../../rpc/member-kind.js'
import { diff } from '../../values/diff/diff.js'
import type { JobHostOps, StateChange } from './operations.js'

/** How often a handler that never yields is heard from, and the longest pause between updates. */
const MAX_DELAY_MS = 50
/** Finding what has changed in a long text reads all of it, so a flood of updates is held to this pace. */
const BYTES_PER_MS = 64 * 1024
/** This many updates may follow each other more closely than that. */
const BURST = 32

/** Tells the host of one attempt's state. One update is in flight at a time, and changes made meanwhile cross as one. */
export class StateSender {
  private readonly host: Control<JobHostOps>
  private bytes = 0
  private sent: unknown
  private inFlight: Promise<void> | undefined
  private isScheduled = false
  private sentAt = -Infinity
  private burst = 0

  constructor(
    private readonly owner: Pick<MemberOwner, 'env' | 'uplink' | 'hooks'>,
    private readonly attempt: number,
    public state: unknown,
  ) {
    this.host = owner.uplink
    this.sent = state
  }

  set({ value, bytes }: { value: unknown; bytes: number }): void {
    const { env, uplink, hooks } = this.owner
    this.state = value
    this.bytes = bytes
    // In a pool another process serves the mirrors, so they can follow a handler that keeps this one's thread.
    if (hooks.pool && env.clock.now() - this.sentAt >= MAX_DELAY_MS) {
      void this.flush()
      uplink.link().outbox.flush()
    }
    if (this.isScheduled) return
    this.isScheduled = true
    afterMicrotasks(this.sendNext)
  }

  /** Sends what is unsent now. Resolves once this process's replica has it, or gives `undefined` if it has already. */
  flush(): Promise<void> | undefined {
    const change = this.takeChange()
    if (change) void this.send(change, false).catch(noop)
    return this.inFlight
  }

  checkpoint(): Promise<void> {
    return this.send(this.takeChange(), true)
  }

  /** Forgets what is unsent. */
  close(): void {
    this.sent = this.state
  }

  private readonly sendNext = (): void => {
    const { clock } = this.owner.env
    const waitMs = Math.min(MAX_DELAY_MS, Math.floor(this.bytes / BYTES_PER_MS)) - (clock.now() - this.sentAt)
    this.isScheduled = !Object.is(this.sent, this.state)
    if (!this.isScheduled) return
    if (waitMs > 0 && this.burst >= BURST) return void clock.after(waitMs, this.sendNext)
    // It takes a quiet spell to earn a new burst.
    this.burst = waitMs < -MAX_DELAY_MS ? 0 : this.burst + 1
    void Promise.resolve(this.flush()).then(() => afterMicrotasks(this.sendNext))
  }

  private takeChange(): StateChange | undefined {
    const { sent, state } = this
    if (Object.is(sent, state)) return undefined
    this.sent = state
    if (this.owner.env.self.kind === 'main') return { value: state }
    const difference = diff(sent, state)
    return difference && { difference }
  }

  private send(change: StateChange | undefined, isCheckpoint: boolean): Promise<void> {
    this.sentAt = this.owner.env.clock.now()
    const answer = this.host.ask('updateRun', { attempt: this.attempt, change, isCheckpoint })
    const settle = (): void => {
      if (this.inFlight === inFlight) this.inFlight = undefined
    }
    const inFlight: Promise<void> = answer.then(settle, settle)
    this.inFlight = inFlight
    return answer
  }
}
