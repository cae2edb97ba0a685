/** Runs at most so many tasks at once, in the order asked. */
export class Semaphore {
  private readonly waiting = new Set<() => void>()

  constructor(private free: number) {}

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.free > 0) this.free--
    else await new Promise<void>((start) => this.waiting.add(start))
    try {
      return await task()
    } finally {
      const [next] = this.waiting
      if (next && this.waiting.delete(next)) next()
      else this.free++
    }
  }
}
