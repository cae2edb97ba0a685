import type { Hit } from '../../shared/contracts.js'

/** What the sidebar shows, of a listing or of a search. */
export interface Results {
  readonly status: 'idle' | 'streaming' | 'done' | 'cancelled' | 'error'
  readonly error?: unknown
  readonly hits: readonly Hit[]
  readonly summary: string
  /** From 0 to 1, once the total is known. */
  readonly progress?: number
  cancel(): void
  restart(): void
}
