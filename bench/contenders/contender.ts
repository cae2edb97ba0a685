import type { BrowserWindow } from 'electron'
import type { Note, Query, Tick } from '../work/data.js'
import type { Shape } from '../work/shapes.js'

/** A contender's half in the page. */
export interface Client {
  get(query: Query): Promise<Note>
  fetch(shape: Shape, count: number): Promise<unknown>
  upload(shape: Shape, value: unknown): Promise<unknown>
  bytes(size: number): Promise<Uint8Array>
  /** Once per page. */
  onTick(listener: (tick: Tick) => void): Promise<unknown>
  streamBytes?(size: number): Promise<Uint8Array>
  /** `get`, behind a context and a synchronous `authorize`. */
  getGuarded?(query: Query): Promise<Note>
  getFromUtility?(query: Query): Promise<Note>
  fibInPool?(size: PoolSize, n: number): Promise<number>
  /** A message with no reply, which main counts. */
  send?(query: Query): void
  takeCount?(): Promise<number>
  /** Opens idle subscriptions and unanswered calls. Gives what ends them. */
  addBallast?(ballast: Ballast): Promise<() => Promise<void>>
}

export interface Ballast {
  subscriptions: number
  calls: number
}

export type PoolSize = 1 | 2

/** A contender's half in main. */
export interface Server {
  /** The file name of its preload. */
  readonly preload: string
  attach?(window: BrowserWindow): void
  /** Sends to every page that has called `onTick`. */
  emit(tick: Tick): void
  /** How many those are. */
  listeners(): number
}

export const CONTENDERS = ['portbus', 'invoke', 'trpc', 'orpc', 'comlink', 'birpc', 'port'] as const
/** `captured` has only rows of its own. */
export type Contender = (typeof CONTENDERS)[number] | 'captured'
