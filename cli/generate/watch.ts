import { setTimeout } from 'node:timers/promises'
import { CommandError, type Output } from '../common/command.js'
import { Inputs } from './model/inputs.js'

const POLL_MS = 250

/**
 * Runs again whenever an input of the last run changes, until the process is told to stop.
 * Polling sees what file events miss: a save by rename, a folder that doesn't exist yet, a network drive.
 */
export async function watch(run: (inputs: Inputs) => void, output: Output): Promise<void> {
  let stopped = false
  // A handler can't interrupt a run, which is synchronous, so Ctrl+C never leaves half of the files written.
  const stop = (): void => {
    stopped = true
  }
  process.once('SIGINT', stop).once('SIGTERM', stop)
  while (!stopped) {
    const inputs = new Inputs()
    try {
      run(inputs)
    } catch (error) {
      if (!(error instanceof CommandError)) throw error
      output.error(error.message)
    }
    output.log('Watching for changes.')
    do await setTimeout(POLL_MS)
    while (!stopped && !inputs.changed())
  }
}
