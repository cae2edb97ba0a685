import { badParams, quote } from '../../shared/base/bus-error.js'
import { isObject } from '../../shared/base/collections.js'
import { createLog } from '../../shared/base/log.js'
import type { TraceOptions, TraceRecord } from '../../shared/features/tracing/record.js'
import { MAIN } from '../../shared/protocol/identity.js'
import type { LogSink } from '../state/log-sink.js'
import type { PeerGroup } from '../state/records.js'
import type { Collector } from './collector.js'

/** `true` logs each exchange's kind, name, peers, duration and outcome. `{ payloads: true }` adds what it carried. */
export type TraceLogOption = boolean | Pick<TraceOptions, 'payloads' | 'maxPayloadSize'>

/** Without payloads a line has none of the user's data, and so not an error's message either. */
function partsOf(record: TraceRecord, payloads: boolean): unknown[] {
  const { kind, name, caller, server, receivers, durationMs, waitMs, error, uri, params, result } = record
  const to = receivers ? receivers.join(', ') : server?.name
  const time = `${durationMs.toFixed(1)} ms (waited ${waitMs.toFixed(1)})`
  const line = `${kind} ${name} ${caller.name} -> ${to || 'nobody'} ${time} ${error?.code ?? 'ok'}`
  const missing = error?.missing
  const details = payloads ? { missing, uri, params, result, message: error?.message, data: error?.data } : { missing }
  return Object.values(details).some((each) => each !== undefined) ? [line, details] : [line]
}

export function traceToLog(
  logs: LogSink,
  traces: Collector,
  main: PeerGroup,
  option: TraceLogOption | undefined,
): void {
  if (option === undefined || option === false) return
  if (option !== true && !isObject(option))
    throw badParams(`trace is ${quote(option)}. Give true, or { payloads: true }.`)
  const { payloads = false, maxPayloadSize } = option === true ? {} : option
  const log = createLog((level, text) => logs.write({ level, peer: MAIN.name, scope: 'trace', text }, true))
  traces.listen((record) => logs.admits(main) && log.info(...partsOf(record, payloads)), {
    payloads,
    maxPayloadSize,
    onDrop: (count, peer) => log.warn(`${count} reports of ${quote(peer.name)} were dropped.`),
  })
}
