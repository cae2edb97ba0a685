import type { CallOptions } from '../../../shared/contract/types.js'
import type { WorkerHandle } from '../../../shared/features/pool/handle.js'
import type { Port } from '../../../shared/protocol/port.js'
import type { Packed } from '../../../shared/values/pack.js'

export type FunctionOptions = Pick<CallOptions, 'signal' | 'timeoutMs' | 'retry' | 'priority'>

export type FunctionsClient<F> = {
  readonly [Name in keyof F]: F[Name] extends (...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never
}

/** A spawned worker: one utility process, or a pool of them. */
export interface Worker extends WorkerHandle {
  /** A client of what its entry gave to `serveFunctions`. The options apply to each call. */
  functions<F = Record<string, (...args: unknown[]) => unknown>>(options?: FunctionOptions): FunctionsClient<F>
}

export interface LaunchRequest {
  readonly name: string
  readonly args: Packed
  /** For the process: its end of the link to the host. */
  readonly port: Port
  onOutput(stream: 'stdout' | 'stderr', line: string): void
  /** Called once, after the last output, and never before `launch` has returned. */
  onExit(code: number | undefined): void
}

export interface Launched {
  readonly pid: number | undefined
  /** Whether a debugger may hold it still. */
  readonly debugged?: boolean
  /** It doesn't end by itself when its link closes. */
  readonly outlivesLink?: boolean
  /** Works on a process that is busy, and on one that hasn't spawned yet. */
  kill(): void
}

/** How a runtime starts one process. */
export type Launch = (request: LaunchRequest) => Launched
