import { connect } from 'node:net'
import electron, { app, webContents } from 'electron'
import { MAX_PAYLOAD_SIZE } from '../../host/tracing/collector.js'
import { noop } from '../../shared/base/async.js'
import { BusError, badParams, quote } from '../../shared/base/bus-error.js'
import type { Clock } from '../../shared/base/clock.js'
import { didYouMean } from '../../shared/base/nearest.js'
import type { Tracing } from '../../shared/features/tracing/record.js'
import { statedContext } from '../../shared/peer/client.js'
import type { StubbedLabels } from '../../shared/peer/tool-hooks.js'
import { FORWARDED } from '../../shared/peer/tool-hooks.js'
import type { Ops, Tell } from '../../shared/protocol/control.js'
import { CALL } from '../../shared/protocol/frames.js'
import { MAIN } from '../../shared/protocol/identity.js'
import { invoke } from '../../shared/rpc/outgoing/call.js'
import { rethrowAsOwn } from '../../shared/values/failure.js'
import type { ChannelStub } from '../capture/capture.js'
import { stubChannels } from '../capture/capture.js'
import { Host } from '../host/host.js'
import { checkStub } from './check-stubs.js'
import { reachJob } from './jobs.js'
import { reachLive } from './live.js'
import { DRIVER_VARIABLE, type DriverOps, TEST, type TestOps } from './operations.js'
import { Pipe } from './pipe.js'
import { openForTest } from './remote-reads.js'
import { stubBinding } from './stub-binding.js'

/** A test may have frozen a peer on purpose. */
const REPORT_MS = 2000
const STUB_MS = 10_000

/** A peer's answer, or `undefined` if it has gone or gives none in time. */
async function answerOf<T>(clock: Clock, ms: number, asked: Promise<T>): Promise<T | undefined> {
  const answer = asked.catch(() => undefined)
  return (await clock.within(ms, answer)) ? answer : undefined
}

function driverOps(
  host: Host,
  scope: object,
  recordings: Map<number, Tracing>,
  tell: Tell<TestOps>,
  forwardCall: (label: string, params: unknown) => Promise<unknown>,
): Required<Ops<DriverOps, unknown>> {
  const { sessions } = host
  const { clock } = host.endpoint.env
  let stubbed: StubbedLabels | undefined
  sessions.joined.add(({ tell }) => stubbed && tell('forward', stubbed))
  const stubOfChannel = (label: string): ChannelStub | undefined =>
    stubbed?.has(label) ? (params, peer) => forwardCall(label, { params, peer }) : undefined
  return {
    ready: () => app.whenReady().then(noop),
    invoke: async ({ name, params, options }) => {
      const { ledger, router } = host.endpoint
      return invoke(ledger, router, name, params, options, statedContext(ledger, options.context)).catch(rethrowAsOwn)
    },
    setContext({ window, context }) {
      const attachment = host.attachmentOf(window)
      if (attachment) return attachment.setContext(context)
      throw badParams(`No window named ${quote(window)} is attached.${didYouMean(window, sessions.groups.keys())}`)
    },
    checkStubs: ({ labels, check }) => Promise.all(labels.map((label) => checkStub(host, label, check))).then(noop),
    job: (request) => reachJob(host, request),
    live: ({ target, next }) => reachLive(host, target, next).catch(rethrowAsOwn),

    async evaluate({ source, arg }) {
      try {
        return await new Function(`return (${source})`)()({ ...scope, host, electron }, arg)
      } catch (error) {
        return rethrowAsOwn(error as object)
      }
    },

    findWindow({ name, targets }) {
      const contents = host.webContentsOf(name)
      const hasLoaded = contents !== undefined && contents.getURL() !== ''
      return {
        target: hasLoaded ? targets.find((id) => webContents.fromDevToolsTargetId(id) === contents) : undefined,
        names: [...sessions.groups.values()].flatMap((group) => (group.kind === 'window' ? group.name : [])),
      }
    },

    unfinished({ name }) {
      const members = sessions.all.filter(({ info }) => info.name === (name ?? info.name))
      return Promise.all(
        members.map(async ({ info, ask }) => ({
          peer: info,
          unfinished: await answerOf(clock, REPORT_MS, ask('listOpen', undefined)),
        })),
      )
    },

    async stub({ labels }) {
      stubbed = labels.length > 0 ? new Map(labels) : undefined
      stubChannels(host, stubbed && stubOfChannel)
      await Promise.all(sessions.all.map(({ ask }) => answerOf(clock, STUB_MS, ask('forward', stubbed))))
    },

    startRecording({ id }) {
      const tracing = host.trace((record) => tell('recorded', { id, record }), {
        payloads: true,
        maxPayloadSize: MAX_PAYLOAD_SIZE,
        onDrop: (count) => tell('dropped', { id, count }),
      })
      recordings.set(id, tracing)
      return tracing.ready
    },

    flushRecording: ({ id }) => recordings.get(id)?.flush(),

    stopRecording({ id }) {
      recordings.get(id)?.()
      recordings.delete(id)
    },

    async killWorker({ name, pid }) {
      const workers = host.workers.everywhere
      const worker = workers.findLast((each) => each.name === name)
      if (!worker)
        throw badParams(
          `No worker is named ${quote(name)}.${didYouMean(
            name,
            workers.map((each) => each.name),
          )}`,
        )
      const victims = [...worker.processes].filter((each) => each.pid !== undefined && (pid ?? each.pid) === each.pid)
      const pids = victims.map((each) => each.pid as number)
      if (pids.length === 0) {
        const which = pid === undefined ? 'no process now' : `no process ${pid}`
        throw new BusError('PEER_GONE', `The worker ${quote(name)} has ${which}. It is ${worker.stats().state}.`)
      }
      for (const each of victims) each.killUnannounced()
      await Promise.all(victims.map(({ ended }) => ended))
      return pids
    },
  }
}

/**
 * Lets the fixtures of `portbus/playwright` reach this host. It does nothing in a packaged app, nor unless they launched
 * the app. What `scope` holds is handed to the functions that a test runs in main.
 */
export function exposeToTests(host: Host, scope: object = {}): void {
  if (!(host instanceof Host)) throw badParams('exposeToTests takes the host that createHost() returned.')
  const path = process.env[DRIVER_VARIABLE]
  if (app.isPackaged || !path) return
  // A test has one host, and this app's children are not part of it.
  delete process.env[DRIVER_VARIABLE]
  const recordings = new Map<number, Tracing>()
  const ops = driverOps(
    host,
    scope,
    recordings,
    (name, params) => pipe.tell(name, params),
    (label, params) => pipe.open(CALL, label, params) as Promise<unknown>,
  )
  const onClose = (): void => {
    for (const stop of recordings.values()) stop()
    void ops.stub({ labels: [] }, undefined)
  }
  const pipe: Pipe<DriverOps, TestOps> = new Pipe<DriverOps, TestOps>(connect(path).unref(), MAIN, TEST, {
    ops,
    onClose,
    forwarded: stubBinding((request) => openForTest(host.endpoint, request)),
  })
  host.endpoint.server.bindings.set(
    FORWARDED,
    stubBinding((request) => pipe.forward(request)),
  )
}
