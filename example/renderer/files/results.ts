import type { Hit } from '../../shared/contracts.js'

/** What the sidebar shows, of a listing or of a search. */
export interface Results {
  readonly status: 'idle' | 'streaming' | 'done' | 'cancelled' | 'error'
  readonly error?: unknown
  readonly hits: readonly Hit[]
  readonly summary: string
  /** How many files it has been through. */
  readonly seen?: number
  cancel(): void
  restart(): void
}
