import { Deserializer } from 'node:v8'
import type {} from 'electron'
import { cpuTimeOf } from '../shared/base/awake-time.js'
import { BusError } from '../shared/base/bus-error.js'
import type { AnyService } from '../shared/peer/api.js'
import { ARGS_VARIABLE, type Boot } from '../shared/peer/worker/boot.js'
import { WorkerPeer } from '../shared/peer/worker/worker-peer.js'
import { PROTOCOL_VERSION } from '../shared/protocol/frames.js'
import type { Link } from '../shared/protocol/link.js'
import { sharedPeer } from '../shared/protocol/shared-peer.js'
import { nodeTimeSlicer } from '../shared/protocol/time-slicer.js'
import { useGeneratedSteps } from '../shared/values/codec/generated-steps.js'
import type { Packed } from '../shared/values/pack.js'

/** How long a fatal error waits to be heard by a host that may be blocked. */
const LAST_WORDS_MS = 1000

function takeArgs(): { packed: Packed } | undefined {
  const text = process.env[ARGS_VARIABLE]
  delete process.env[ARGS_VARIABLE]
  if (!text) return undefined
  const deserializer = new Deserializer(Buffer.from(text, 'base64'))
  deserializer.readHeader()
  return { packed: deserializer.readValue() }
}

function startPeer(): WorkerPeer {
  const { parentPort } = process
  if (!parentPort) {
    throw new BusError('PEER_GONE', 'serve() runs in a utility process. Start this file with host.spawn(), from main.')
  }
  useGeneratedSteps()
  let args = takeArgs()
  const dial = (link: Link): void => {
    parentPort.once('message', ({ data, ports: [port] }) => {
      const boot = data as Boot | undefined
      if (boot?.portbus !== PROTOCOL_VERSION || !port) {
        const versions = `This worker speaks protocol ${PROTOCOL_VERSION}, and its host ${boot?.portbus}`
        console.error(`Error: ${versions}. Build both with one version of Portbus, and start it with host.spawn().`)
        process.exit(1)
      }
      args ??= { packed: boot.args }
      link.plug(port)
    })
  }
  // A packaged app's utility process would otherwise exit when its script ends.
  setInterval(() => {}, 2 ** 30)
  const exit = (): void => void setImmediate(() => process.exit())
  const peer = new WorkerPeer({
    dial,
    args: () => args,
    afterEntry: setImmediate,
    exit,
    clock: { cpuTime: cpuTimeOf(process) },
    createSlicer: () => nodeTimeSlicer(setImmediate),
  })
  const onUncaught = (error: unknown): void => {
    if (!peer.reportUncaught(error)) return
    process.exitCode = 1
    setTimeout(() => process.exit(), LAST_WORDS_MS)
  }
  process.on('uncaughtException', onUncaught).on('unhandledRejection', onUncaught)
  return peer
}

/** Serves these from this utility process, and returns its peer. A second call adds to the same peer. */
export function serve<Args = unknown>(...services: AnyService[]): WorkerPeer<Args> {
  const peer = sharedPeer(startPeer) as WorkerPeer<Args>
  peer.serve(services)
  return peer
}

/** Serves plain functions to this worker's handle. Export the result, so that main can name its type. */
export function serveFunctions<F extends { [Name in keyof F]: (...args: never[]) => unknown }>(functions: F): F {
  sharedPeer(startPeer).serveFunctions(functions)
  return functions
}
