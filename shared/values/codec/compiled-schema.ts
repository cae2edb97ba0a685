import { GIVE_UP } from '../tape.js'
import { Builder, type Sink } from './sink.js'
import type { Step } from './steps.js'
import { TapeWriter } from './tape-writer.js'

/** An object that a schema has just made, and that nobody else has. Like a `Draft`, it is for `packMessage` alone. */
export class Fresh {
  constructor(readonly fields: Record<string, unknown>) {}
}

/** Passes valid values quickly. It explains nothing, so whatever it doesn't pass goes to the schema's library. */
export class CompiledSchema {
  constructor(
    private readonly root: Step,
    private readonly unsharedSteps: number,
  ) {}

  /** The schema's output, or with `asDraft` a `Draft` of it. */
  run(value: unknown, context: unknown, asDraft: boolean): { value: unknown } | undefined {
    if (asDraft) {
      const writer = new TapeWriter()
      return this.passes(value, writer, context) ? { value: writer.finish() } : undefined
    }
    const builder = new Builder()
    return this.passes(value, builder, context) ? { value: builder.last } : undefined
  }

  private passes(value: unknown, out: Sink, context: unknown): boolean {
    const met = Array.from({ length: this.unsharedSteps }, () => new Set())
    try {
      return this.root(value, { out, context, met, depth: 0 })
    } catch (error) {
      if (error === GIVE_UP) return false
      throw error
    }
  }
}
