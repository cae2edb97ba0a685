import { hasEnded } from '../../shared/contract/job.js'
import type { CheckedRun, UncheckedRun } from '../../shared/features/jobs/operations.js'
import type { StoredRun } from '../state/run-backend.js'
import { Checkpoint, HostRun, type Sized } from './run.js'
import type { RunTable } from './table.js'

// How stored runs come back. Only a serving process has the contract, so they are shown and run once it has checked them.

/** Adds them to the table. One that is `running` was in an app that crashed. */
export function load(table: RunTable, stored: StoredRun[]): HostRun[] {
  return stored.flatMap(({ id, startedAt, input, starter, state, status, crashes, resumed, outcome }) => {
    if (table.runs.has(id)) return []
    const run = new HostRun(id, table.nextSerial(), startedAt, input, starter, {
      value: undefined,
      bytes: state.length,
    })
    Object.assign(run, { status, crashes, resumed, outcome, isChecked: false, isRestarted: true })
    run.checkpoint = new Checkpoint(run.state, state)
    table.runs.set(id, run)
    table.count(run)
    return [run]
  })
}

export function uncheckedRuns(table: RunTable): UncheckedRun[] {
  return [...table.runs.values()].flatMap(({ id, serial, status, input, starter, outcome, checkpoint, isChecked }) =>
    isChecked || !checkpoint ? [] : [{ id, serial, status, input, starter, outcome, state: checkpoint.text }],
  )
}

export function applyCheck(table: RunTable, checked: CheckedRun, state: Sized): void {
  const run = table.runs.get(checked.id)
  if (run?.serial !== checked.serial || run.isChecked || !run.checkpoint) return
  const { input, starter, misfit } = checked
  Object.assign(run, { input, starter, state, isChecked: true, lastSaved: undefined })
  // What doesn't fit stays on disk as it was.
  run.checkpoint = new Checkpoint(state, misfit && run.checkpoint.text)
  if (run.status === 'done') run.outcome = checked.outcome
  table.count(run)
  if (misfit === undefined) return
  // An ended run fails only in memory, so a version of the app that it fits shows it as it was.
  if (hasEnded(run)) table.setStatus(run, 'failed', misfit)
  else table.end(run, 'failed', misfit)
}
