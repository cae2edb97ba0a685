import type { HostRun } from './run.js'

// A crash takes every run in its process with it, and nothing says which of them caused it. So it counts for each, but a
// run fails only for a crash of which it is the only suspect. Before its last try, a run that has shared its crashes
// goes on trial: its job starts nothing else for a while. If it outlasts that, it is cleared of the next crash.

const MIN_TRIAL_MS = 500
const MAX_TRIAL_MS = 30_000

/** Counts a crash against a durable run that had run for `ranMs`. Returns whether the run must fail. */
export function chargeCrash(run: HostRun, maxCrashes: number, isOnlySuspect: boolean, ranMs: number): boolean {
  run.crashes++
  const needsTrial = run.crashes >= maxCrashes - 1 && !isOnlySuspect
  run.trialMs = needsTrial ? Math.min(MAX_TRIAL_MS, Math.max(MIN_TRIAL_MS, 2 * ranMs)) : undefined
  // Trials can fail to tell, as where two jobs share a process, and an app must not crash for ever.
  return isOnlySuspect ? run.crashes >= maxCrashes : run.crashes > 2 * maxCrashes
}
