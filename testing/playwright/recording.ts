import type { DriverOps } from '../../main/test-driver/operations.js'
import { quote } from '../../shared/base/bus-error.js'
import { covers, parsePattern } from '../../shared/contract/pattern.js'
import type { TraceRecord } from '../../shared/features/tracing/record.js'
import type { Ask } from '../../shared/protocol/control.js'
import { until, type WaitOptions } from './until.js'

export interface RecordFilter {
  /** The name of the peer that called, emitted or published. */
  readonly from?: string
  readonly where?: (record: TraceRecord) => boolean
}

type Sort = 'call' | 'event'

const NAMES_SHOWN = 20

function sortOf({ kind }: TraceRecord): Sort | undefined {
  if (kind === 'subscribe') return undefined
  return kind === 'event' || kind === 'publish' ? 'event' : 'call'
}

function matcher(
  sort: Sort,
  name: string | undefined,
  { from, where }: RecordFilter,
): (record: TraceRecord) => boolean {
  const pattern = name?.includes('*') ? parsePattern(name.toLowerCase()) : undefined
  const isNamed = (actual: string): boolean =>
    name === undefined || (pattern ? covers(pattern, actual.split('.')) : actual === name.toLowerCase())
  return (record) =>
    sortOf(record) === sort &&
    isNamed(record.name.toLowerCase()) &&
    (from === undefined || record.caller.name === from) &&
    (where?.(record) ?? true)
}

/** The calls that have ended and the events that were sent, in any peer, since `app.record()`. */
export class Recording {
  /** @internal */
  readonly records: TraceRecord[] = []
  /** @internal */
  dropped = 0
  /** @internal */
  private readonly awaited = new Set<TraceRecord>()
  /** @internal */
  private isStopped = false

  /** @internal */
  constructor(
    /** @internal */
    private readonly id: number,
    /** @internal */
    private readonly ask: Ask<DriverOps>,
  ) {}

  /** Calls, streams, channels and packets, in the order that they started. `name` may be a pattern. */
  calls(name?: string, filter: RecordFilter = {}): Promise<TraceRecord[]> {
    return this.list(matcher('call', name, filter))
  }

  /** Services' events and topics' messages, in the order sent. The data is in `params`. */
  events(name?: string, filter: RecordFilter = {}): Promise<TraceRecord[]> {
    return this.list(matcher('event', name, filter))
  }

  /** The first such call that no earlier wait has given, once it has ended. It may have ended already. */
  waitForCall(name: string, options: RecordFilter & WaitOptions = {}): Promise<TraceRecord> {
    return this.waitFor('call', name, options)
  }

  waitForEvent(name: string, options: RecordFilter & WaitOptions = {}): Promise<TraceRecord> {
    return this.waitFor('event', name, options)
  }

  /** What it holds can still be read. */
  async stop(): Promise<void> {
    await this.flush()
    this.isStopped = true
    await this.ask('stopRecording', { id: this.id })
  }

  /** @internal */
  private async flush(): Promise<void> {
    if (!this.isStopped) await this.ask('flushRecording', { id: this.id })
  }

  /** @internal */
  private matching(matches: (record: TraceRecord) => boolean): TraceRecord[] {
    return this.records.filter(matches).sort((one, other) => one.startedAt - other.startedAt)
  }

  /** @internal */
  private async list(matches: (record: TraceRecord) => boolean): Promise<TraceRecord[]> {
    await this.flush()
    if (this.dropped === 0) return this.matching(matches)
    throw new Error(
      `The recording is incomplete: ${this.dropped} reports came too fast to keep. Record a smaller step.`,
    )
  }

  /** @internal */
  private async waitFor(sort: Sort, name: string, options: RecordFilter & WaitOptions): Promise<TraceRecord> {
    const matches = matcher(sort, name, options)
    const found = await until(async () => {
      await this.flush()
      const record = this.matching(matches).find((each) => !this.awaited.has(each))
      if (record) this.awaited.add(record)
      return record
    }, options.timeoutMs)
    if (found) return found
    const others = this.records.filter((record) => sortOf(record) === sort)
    const names = new Set(others.map((record) => `${record.name} from ${quote(record.caller.name)}`))
    const seen = names.size > 0 ? `It has: ${[...names].slice(0, NAMES_SHOWN).join(', ')}.` : 'It has none at all.'
    throw new Error(`The recording has no new ${sort} that matches ${quote(name)}. ${seen}`)
  }
}
