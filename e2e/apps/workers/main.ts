import { app } from 'electron'
import { implement } from 'portbus'
import { createHost, exposeToTests, type SpawnOptions, type Worker, type WorkerExit } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { inPage, inWebWorker, lab, local, thumbs, twin } from './contracts.js'
import { journalIn } from './journal.js'

process.env.JOURNAL = app.getPath('userData')
const journal = journalIn(process.env.JOURNAL)
const lines: string[] = []
const write = (line: string) => lines.push(line)
const limits = { hangMs: Number(process.env.HANG_MS ?? 15_000), cancelGraceMs: 200 }
const host = createHost({ limits, logger: { error: write, warn: write, info: write, debug: write } })
const who = implement(local, ({ onStop }) => {
  onStop(() => journal.note('stop local'))
  return { who: (_params, call) => `${call.peer.kind} ${call.peer.name}` }
})
void host.register(who)

const workers: Worker[] = []
const exits: WorkerExit[] = []
const errors: Error[] = []
const entry = fileOf('worker.js')

function spawn(options: SpawnOptions = {}, path = entry) {
  const worker = host.spawn(path, { name: 'lab', serves: [lab], restart: { delayMs: 0 }, ...options })
  worker.on('exit', (exit) => exits.push(exit))
  worker.on('error', (error) => errors.push(error))
  workers.push(worker)
  return worker
}

async function reset() {
  await Promise.all(workers.splice(0).map((worker) => worker.kill()))
  for (const list of [exits, errors, lines]) list.length = 0
  journal.clear()
}

const grant = { call: [lab, twin, local, inWebWorker, thumbs], serve: [inPage, inWebWorker, thumbs] }
await host.start()
const { attachment } = await openWindow(host, { name: 'page', ...grant })
const scope = { spawn, reset, workers, exits, errors, lines, journal, entry, attachment, grant, lab, fileOf }
export type Scope = typeof scope
exposeToTests(host, scope)
