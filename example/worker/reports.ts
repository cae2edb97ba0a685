import { implement, type Service } from 'portbus'
import { reports, type Task, tasks } from '../shared/contracts.js'

export type Model = (task: Task, signal: AbortSignal) => AsyncIterable<string>

export function reportsService(model: Model): Service<typeof reports> {
  return implement(
    reports,
    {
      async write(team, job) {
        // `job.use` calls as whoever started the run.
        for (const task of await job.use(tasks).list.for(team).get()) {
          // After a crash or a quit, this handler runs again with the state of its last checkpoint.
          if (job.state.covered.includes(task.id)) continue
          for await (const word of model(task, job.signal)) job.set((now) => ({ ...now, text: now.text + word }))
          job.set(({ text, covered }) => ({ text: `${text}\n`, covered: [...covered, task.id] }))
          await job.checkpoint()
        }
      },
    },
    {
      jobs: { write: { initial: { text: '', covered: [] }, durable: true, maxCrashes: 10 } },
      // A team has one report, whose id is the team's name.
      authorize: (call) => call.run?.id === call.params && call.context.teams.includes(call.params),
    },
  )
}
