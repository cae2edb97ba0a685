import { CONTENDERS } from '../contenders/contender.js'

/** A bound on an entrant's median: as a ratio to the best of `against`, or else in the row's unit. */
export interface Target {
  readonly level: 'must' | 'aim'
  readonly bound: number
  readonly against?: readonly string[]
  /** Portbus, unless it is named. */
  readonly of?: string
}

export interface Row {
  readonly id: string
  readonly title: string
  readonly unit: string
  readonly better: 'lower' | 'higher'
  readonly targets: readonly Target[]
  /** What the row calls an entrant, where that isn't its usual name. */
  readonly labels?: Readonly<Record<string, string>>
}

export interface Sample {
  readonly value: number
  /** Each call's own figure, where calls are timed singly. */
  readonly each?: readonly number[]
}

export interface Measure<Entrant extends string = string> {
  readonly id: string
  readonly rows: readonly Row[]
  readonly entrants: readonly Entrant[]
  readonly warmUps: number
  readonly rounds: number
  /** One round for one entrant. It gives a sample for each row. */
  sample(entrant: Entrant): Promise<Sample[]>
  /** Closes the windows that are its own. */
  close?(): void
}

/** Gives the first size in a real run, and the second in one that only shows that the benchmark works. */
export type Size = (full: number, quick: number) => number

export const PEERS = CONTENDERS.filter((name) => name !== 'portbus' && name !== 'invoke' && name !== 'port')

export function must(bound: number, ...against: string[]): Target {
  return { level: 'must', bound, ...(against.length > 0 && { against }) }
}

export function aim(bound: number, ...against: string[]): Target {
  return { ...must(bound, ...against), level: 'aim' }
}

export function meanOf(each: number[]): Sample {
  return { value: each.reduce((sum, value) => sum + value, 0) / each.length, each }
}

export function count(amount: number): string {
  return amount.toLocaleString('en-US')
}
