import { entryOf, leaveGroup } from '../../base/collections.js'
import type { Run } from '../../contract/job.js'
import type { Question } from '../../rpc/incoming/request.js'
import { contentKey } from '../../values/content-key.js'
import { patch } from '../../values/diff/patch.js'
import { lockDeep } from '../../values/diff/shape.js'
import { asError, packFailure, unpackFailure } from '../../values/failure.js'
import { UNLIMITED } from '../../values/value-limits.js'
import type { Parsed, RunChange, RunRecord, Starter } from './operations.js'
import { decode, givenOf } from './run-values.js'

/** A stored run may hold a class that is no longer registered. It has failed, and must still be listed. */
function decodeOr<T>(text: string, fallback: (error: unknown) => T): T {
  try {
    return decode<T>(text)
  } catch (error) {
    return fallback(error)
  }
}

const NO_VALUE: Parsed = { value: undefined }

/** One run in a replica. What is text in its record is decoded when it is first needed. */
export class Row {
  private parsedInput: Parsed | undefined
  private parsedStarter: Partial<Starter> | undefined
  private shownOutcome: Parsed | undefined
  private contextText: string | undefined
  /** By whether it is unparsed. */
  private views: [Run?, Run?] = []

  constructor(readonly record: RunRecord) {}

  get input(): Parsed {
    this.parsedInput ??= lockDeep(decodeOr(this.record.input, () => NO_VALUE))
    return this.parsedInput
  }

  get starter(): Partial<Starter> {
    this.parsedStarter ??= lockDeep(decodeOr<Partial<Starter>>(this.record.starter, () => ({})))
    return this.parsedStarter
  }

  get contextKey(): string {
    this.contextText ??= contentKey(this.starter.context, 'A context')
    return this.contextText
  }

  /** A copy of the error of a run that has failed. */
  get error(): Error {
    return asError(decodeOr(this.record.outcome as string, asError))
  }

  get output(): Parsed {
    this.shownOutcome ??= lockDeep(decodeOr(this.record.outcome as string, () => NO_VALUE))
    return this.shownOutcome
  }

  question(action: Question['action']): Question {
    return { params: this.input.value, action, run: { id: this.record.id, context: this.starter.context } }
  }

  /** What a mirror shows. One in another peer parses what a page sends, so a page sends it `unparsed`. */
  view(unparsed: boolean): Run {
    const index = unparsed ? 1 : 0
    this.views[index] ??= this.createView(unparsed)
    return this.views[index]
  }

  onChange(): void {
    this.views = []
  }

  private createView(unparsed: boolean): Run {
    const { id, status, state, startedAt } = this.record
    const read = (parsed: Parsed): unknown => (unparsed ? givenOf(parsed) : parsed.value)
    const view: Record<string, unknown> = { id, input: read(this.input), status, state, startedAt }
    if (status === 'done') view.output = read(this.output)
    // Every reader shares the view, so it has no more of an error than a packaged app's page may see.
    if (status === 'failed') view.error = unpackFailure(packFailure(this.error, UNLIMITED, true))
    return Object.freeze(view) as unknown as Run
  }
}

/** Gets the row that has changed, come or gone. */
export type RowListener = (row: Row) => void

/** One process's copy of the host's table. Its rows are in the order in which they were started. */
export class RunReplica {
  readonly rows = new Map<string, Row>()
  /** By id. Those under `undefined` hear of every row. */
  private readonly listeners = new Map<string | undefined, Set<RowListener>>()

  listen(id: string | undefined, listener: RowListener): () => void {
    entryOf(this.listeners, id, () => new Set()).add(listener)
    return () => leaveGroup(this.listeners, id, listener)
  }

  apply(change: RunChange): void {
    const { id } = change
    const row = this.rows.get(id)
    if (row) {
      if (change.type === 'status') Object.assign(row.record, { status: change.status, outcome: change.outcome })
      else if (change.type !== 'state') this.rows.delete(id)
      else if ('value' in change.change) row.record.state = lockDeep(change.change.value)
      else row.record.state = patch(row.record.state, change.change.difference)
      row.onChange()
      this.announce(row)
    }
    if (change.type !== 'put') return
    const added = new Row(change.record)
    lockDeep(change.record.state)
    this.rows.set(id, added)
    this.announce(added)
  }

  clear(): void {
    for (const id of [...this.rows.keys()]) this.apply({ type: 'remove', id })
  }

  private announce(row: Row): void {
    if (this.listeners.size === 0) return
    for (const listener of this.listeners.get(row.record.id) ?? []) listener(row)
    for (const listener of this.listeners.get(undefined) ?? []) listener(row)
  }
}
