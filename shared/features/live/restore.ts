import { BusError, messageOf } from '../../base/bus-error.js'
import { isPlain } from '../../base/collections.js'
import { layoutOf } from '../../contract/schema/layout.js'
import type { Schema } from '../../contract/schema.js'
import type { StoredRow } from '../../rpc/live/store-client.js'
import { decodeValue } from '../../values/tagged-json.js'
import { unpack } from '../../values/unpack.js'
import type { StatePlan } from './state-options.js'

export interface RestoreDeps<Checked> {
  /** Names the value in an error. */
  readonly name: string
  readonly schema: Schema
  readonly initial: unknown
  readonly persist: NonNullable<StatePlan['persist']>
  /** Throws on a value that the state refuses. */
  check(value: unknown): Checked
}

/** A record's keys are data, so one that was removed must not come back from `initial`. */
function hasFixedFields(schema: Schema | undefined, value: object): boolean {
  const layout = schema && layoutOf(schema)
  return layout?.shape === 'wrapper' ? hasFixedFields(layout.innerOf(value), value) : layout?.shape !== 'record'
}

/** The value of a stored row, migrated where it has to be. It throws rather than give up what is stored. */
export async function restore<Checked>(
  row: StoredRow,
  { name, schema, initial, persist: { version, migrate }, check }: RestoreDeps<Checked>,
): Promise<{ checked: Checked; isMigrated: boolean }> {
  const unusable = (problem: string, fix: string, cause?: unknown): BusError =>
    new BusError('PERSIST_FAILED', `The stored value of ${name} ${problem}. It was left as it is. ${fix}`, {
      data: { name, version: row.version },
      cause,
    })
  const read = (): unknown => {
    try {
      return unpack(decodeValue(row.text))
    } catch (cause) {
      throw unusable(
        `can't be read (${messageOf(cause)})`,
        'Register its types, or restore the file from a backup.',
        cause,
      )
    }
  }
  const complete = (value: unknown): Checked =>
    check(isPlain(value) && isPlain(initial) && hasFixedFields(schema, value) ? { ...initial, ...value } : value)
  const fix = 'Give `persist` a `migrate` that converts it.'
  const stored = read()
  if (row.version === version) {
    try {
      return { checked: complete(stored), isMigrated: false }
    } catch (cause) {
      if (!migrate) throw unusable(`doesn't fit (${messageOf(cause)})`, fix, cause)
    }
  }
  if (!migrate) throw unusable(`has version ${row.version}, and this app's is ${version}`, fix)
  try {
    // A fresh copy, which no check has frozen.
    return { checked: complete(await migrate(read(), row.version)), isMigrated: true }
  } catch (cause) {
    throw unusable(
      `could not be migrated from version ${row.version} (${messageOf(cause)})`,
      'Correct `migrate`.',
      cause,
    )
  }
}
