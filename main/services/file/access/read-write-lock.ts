import { noop } from '../../../../shared/base/async.js'

/** Reads run together and a change runs alone, each after what was asked before it. */
export class ReadWriteLock {
  private lastChange: Promise<unknown> = Promise.resolve()
  private readonly reads = new Set<Promise<unknown>>()

  read<T>(work: () => Promise<T>): Promise<T> {
    const result = this.lastChange.then(work)
    const done: Promise<unknown> = result.then(noop, noop).then(() => this.reads.delete(done))
    this.reads.add(done)
    return result
  }

  change<T>(work: () => Promise<T>): Promise<T> {
    const result = this.idle().then(work)
    this.reads.clear()
    this.lastChange = result.then(noop, noop)
    return result
  }

  idle(): Promise<unknown> {
    return Promise.all([this.lastChange, ...this.reads])
  }
}
