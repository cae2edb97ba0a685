import { GIVE_UP, type Tape } from '../tape.js'
import { Builder, type Sink } from './sink.js'
import type { Step } from './steps.js'
import { TapeWriter } from './tape-writer.js'

/** A schema's output that was written to a tape as it was checked. `packMessage` takes it in the value's place. */
export class Draft {
  constructor(
    readonly tape: Tape,
    /** The objects that the schema left as they are. They are still their owner's. */
    readonly parts: unknown[],
  ) {}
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
      return this.passes(value, writer, context) ? { value: new Draft(writer.finish(), writer.parts) } : undefined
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
