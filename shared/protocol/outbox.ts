import { soon } from '../base/async.js'
import { type Frame, MAX_BATCH_FRAMES } from './frames.js'

const MAX_BATCH_BYTES = 512 * 1024
/**
 * An `await` takes a few microtasks. Waiting this many for another frame lets a chain of them share one message. It is
 * only for speed: frames keep their order however they are batched.
 */
const QUIET_MICROTASKS = 10
/** The first batches of a run are short, so that the other end starts early. Later ones save messages. */
export const FIRST_BATCH_FRAMES = 256
const SHORT_BATCHES = 4
/** This and the next are only for speed, too. */
const OVERDUE_MS = 1
const LONG_BATCH = 8

/** Gathers frames into batches. It flushes by microtask, because a hidden window's timers are held back. */
export class Outbox {
  private frames: Frame[] = []
  private bytes = 0
  private scheduled = false
  private quietFor = 0
  /** The batches that have filled up since the sender was last quiet. */
  private filled = 0
  private flushedAt = 0
  private post: ((batch: Frame[]) => void) | undefined
  /** The values in this batch. The port would deliver one that is in it twice as one shared object. */
  readonly values = new Set<object>()

  /** Frames that were added before this leave now. */
  connect(post: (batch: Frame[]) => void): void {
    this.post = post
    while (this.frames.length > MAX_BATCH_FRAMES) post(this.frames.splice(0, MAX_BATCH_FRAMES))
    this.flush()
  }

  add(frame: Frame, bytes: number): void {
    this.bytes += bytes
    this.quietFor = 0
    const room = this.filled < SHORT_BATCHES ? FIRST_BATCH_FRAMES : MAX_BATCH_FRAMES
    if (this.frames.push(frame) >= room || this.bytes >= MAX_BATCH_BYTES) {
      this.filled++
      this.flush()
    } else if (!this.scheduled) {
      this.scheduled = true
      soon(this.flushWhenQuiet)
    }
  }

  flush(): void {
    if (this.frames.length === 0 || !this.post) return
    const batch = this.frames
    this.frames = []
    this.bytes = 0
    if (this.values.size > 0) this.values.clear()
    this.flushedAt = performance.now()
    this.post(batch)
  }

  flushIfHolds(count: number): void {
    if (this.frames.length >= count) this.flush()
  }

  /** For use before an author's code runs on, since it may keep the thread for long. */
  flushIfOverdue(time?: number): void {
    if (this.frames.length > 0 && (time ?? performance.now()) - this.flushedAt >= OVERDUE_MS) this.flush()
  }

  /**
   * For when a batch of `count` frames is about to be answered. Callers that keep calling stay in the groups that their
   * replies came in, so sending a long batch's first reply ahead would cost them a message on every later round.
   */
  expect(count: number): void {
    if (count >= LONG_BATCH && this.frames.length === 0) this.flushedAt = performance.now()
  }

  private readonly flushWhenQuiet = (): void => {
    if (this.frames.length > 0 && ++this.quietFor < QUIET_MICROTASKS) return soon(this.flushWhenQuiet)
    this.scheduled = false
    this.filled = 0
    this.flush()
  }
}
