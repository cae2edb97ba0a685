import { noop } from '../../base/async.js'
import { Listeners } from '../../base/listeners.js'
import type { Environment } from '../../protocol/environment.js'

interface Task {
  readonly owner: object | undefined
  readonly settled: Promise<unknown>
}

/** Work that goes on in a peer outside any call. A worker isn't idle while it has some, and a stop waits for it. */
export class BackgroundWork {
  /** Fires as `isHeld` changes. */
  readonly holdChanges: Listeners<boolean>
  /** Goes up with every task, so that a sample can tell that one has come and gone. */
  started = 0
  private readonly tasks = new Set<Task>()
  private holds = 0

  constructor(private readonly env: Pick<Environment, 'clock' | 'report'>) {
    this.holdChanges = new Listeners(env.report.error)
  }

  get isEmpty(): boolean {
    return this.tasks.size === 0
  }

  /** Whether some task may keep the thread, so that silence is no hang. */
  get isHeld(): boolean {
    return this.holds > 0
  }

  /** Counts `work` until it settles. Its outcome is for the caller to handle. */
  track(work: PromiseLike<unknown>): void {
    this.add(work, undefined)
  }

  /** Like `track`, for work that may keep the thread. It counts until it settles, or `owner` is released. */
  hold(work: PromiseLike<unknown>, owner: object): void {
    this.started++
    this.add(work, owner)
    if (++this.holds === 1) this.holdChanges.emit(true)
  }

  release(owner: object): void {
    for (const task of this.tasks) if (task.owner === owner) this.remove(task)
  }

  /** Resolves once nothing is left, or nothing of `owner`'s, or after `ms`. Work that begins meanwhile counts too. */
  async drain(ms: number, owner?: object): Promise<void> {
    const { clock } = this.env
    const dueAt = clock.now() + ms
    for (;;) {
      const waits = [...this.tasks].filter((task) => !owner || task.owner === owner).map(({ settled }) => settled)
      const leftMs = dueAt - clock.now()
      if (waits.length === 0 || leftMs <= 0 || !(await clock.within(leftMs, Promise.all(waits)))) return
    }
  }

  private add(work: PromiseLike<unknown>, owner: object | undefined): void {
    const settled = Promise.resolve(work).then(noop, noop)
    const task: Task = { owner, settled: settled.then(() => this.remove(task)) }
    this.tasks.add(task)
  }

  private remove(task: Task): void {
    if (this.tasks.delete(task) && task.owner && --this.holds === 0) this.holdChanges.emit(false)
  }
}
