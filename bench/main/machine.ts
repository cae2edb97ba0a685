import { readFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem, type } from 'node:os'
import type { Machine } from '../report/results.js'

/** Linux counts all cores' time in eight kinds, and the last is time that a hypervisor took. */
function cpuTicks(): { all: number; stolen: number } {
  const counts = process.platform === 'linux' ? readFileSync('/proc/stat', 'utf8').split(/\s+/, 9).slice(1) : []
  return { all: counts.reduce((sum, count) => sum + Number(count), 0), stolen: Number(counts.at(-1) ?? 0) }
}

/** Gives what describes the machine, and how much of it the run has had since. */
export function watchMachine(): () => Machine {
  const before = cpuTicks()
  return () => {
    const { all, stolen } = cpuTicks()
    return {
      cpu: cpus()[0]?.model.trim() ?? 'an unknown CPU',
      cores: availableParallelism(),
      memoryGiB: Math.round(totalmem() / 2 ** 30),
      system: `${type()} ${process.arch}`,
      electron: process.versions.electron,
      stolen: all > before.all ? (stolen - before.stolen) / (all - before.all) : undefined,
    }
  }
}
