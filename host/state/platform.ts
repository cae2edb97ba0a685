import type { Runtime } from '../../shared/peer/endpoint.js'
import type { Port } from '../../shared/protocol/port.js'
import type { Logger } from './log-sink.js'
import type { RunBackend } from './run-backend.js'
import type { StoreBackend } from './store-backend.js'

/** What the host needs of its runtime: Electron's main process, or a test. */
export interface Platform extends Pick<Runtime, 'clock' | 'createSlicer' | 'nameOfWindow'> {
  /** It is told the names of the two peers. */
  readonly createChannel: (one: string, other: string) => [Port, Port]
  readonly logger: Logger
  readonly store: StoreBackend
  readonly runs: RunBackend
  /** Whether to keep stacks and causes from pages. */
  readonly redact: boolean
}
