// The web-standard globals that every runtime has. Anything else must come in through an argument.

interface AbortSignal {
  readonly aborted: boolean
  readonly reason: unknown
  throwIfAborted(): void
  addEventListener(type: 'abort', listener: () => void, options?: { once?: boolean }): void
  removeEventListener(type: 'abort', listener: () => void): void
}

declare class AbortController {
  readonly signal: AbortSignal
  abort(reason?: unknown): void
}

declare function setTimeout(callback: () => void, ms?: number): object
declare function clearTimeout(timer: object | undefined): void
declare const performance: { now(): number; readonly timeOrigin: number }
declare const console: Record<'error' | 'warn' | 'info' | 'debug', (...parts: unknown[]) => void>
