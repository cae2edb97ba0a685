const FLOOR_MS = 0.01
/** Each bucket is this much wider than the last, so a percentile is right to within 2%. */
const GROWTH = 1.04
/** Enough for several hours. */
const BUCKETS = 540

/** Percentiles of any number of durations, in fixed memory. */
export class Histogram {
  count = 0
  max = 0
  private readonly buckets = new Uint32Array(BUCKETS)

  add(ms: number): void {
    const index = Math.min(BUCKETS - 1, Math.round(Math.log(Math.max(ms, FLOOR_MS) / FLOOR_MS) / Math.log(GROWTH)))
    this.buckets[index] = (this.buckets[index] as number) + 1
    this.count++
    this.max = Math.max(this.max, ms)
  }

  percentile(percent: number): number {
    let rank = Math.ceil((this.count * percent) / 100)
    if (rank >= this.count) return this.max
    const index = this.buckets.findIndex((count) => {
      rank -= count
      return rank <= 0
    })
    return Math.min(this.max, FLOOR_MS * GROWTH ** index)
  }
}
