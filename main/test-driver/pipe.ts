import { noop } from '../../shared/base/async.js'
import { badParams } from '../../shared/base/bus-error.js'
import { Clock } from '../../shared/base/clock.js'
import { createLog } from '../../shared/base/log.js'
import { FULL_ACCESS } from '../../shared/contract/access.js'
import { PEER_CONTROL } from '../../shared/contract/address.js'
import type { PeerInfo } from '../../shared/contract/peer-info.js'
import { openChannel, openStream } from '../../shared/features/streams/client.js'
import { FORWARDED, forwardOver } from '../../shared/peer/tool-hooks.js'
import { type Ask, type Control, OperationTable, type Ops, type Tell } from '../../shared/protocol/control.js'
import type { Environment } from '../../shared/protocol/environment.js'
import type { Kind } from '../../shared/protocol/frames.js'
import { CHANNEL, STREAM } from '../../shared/protocol/frames.js'
import { DEFAULT_LIMITS } from '../../shared/protocol/limits.js'
import type { Link } from '../../shared/protocol/link.js'
import type { Port, PortMessage } from '../../shared/protocol/port.js'
import { controlBinding, controlOver } from '../../shared/rpc/control.js'
import { Hooks } from '../../shared/rpc/hooks/hooks.js'
import type { IncomingRequest } from '../../shared/rpc/incoming/request.js'
import { type Binding, Server } from '../../shared/rpc/incoming/server.js'
import { Links } from '../../shared/rpc/links.js'
import { call } from '../../shared/rpc/outgoing/call.js'
import { fixedRoute } from '../../shared/rpc/outgoing/fixed-route.js'
import { RequestLedger } from '../../shared/rpc/outgoing/ledger.js'
import { fromJson, toJson } from '../../shared/values/tagged-json.js'

/** As much of a Node socket as a pipe needs. */
export interface TextSocket {
  setEncoding(encoding: 'utf8'): unknown
  on(type: string, listener: (text: string) => void): unknown
  write(text: string): unknown
  end(): unknown
}

function noClients(): never {
  throw badParams("A stub runs in the test, and can't call.use. Use app.use(contract, { context: call.context }).")
}

/** One message to a line. */
function socketPort(socket: TextSocket): Port {
  const port = {
    on(type: string, listener: (event?: PortMessage) => void): void {
      if (type === 'close') socket.on('close', () => listener())
      if (type !== 'message') return
      let partial = ''
      socket.on('data', (text) => {
        const lines = text.split('\n')
        lines[0] = partial + lines[0]
        partial = lines.pop() as string
        for (const line of lines) listener({ data: fromJson(line), ports: [] })
      })
    },
    postMessage: (message: unknown) => void socket.write(`${toJson(message)}\n`),
    start: noop,
    close: () => void socket.end(),
  }
  socket.setEncoding('utf8')
  // A close follows, and that is what ends the link.
  socket.on('error', noop)
  return port
}

/** One end of the link between a test and its app. It is a peer of its own, so the app's bus never sees it. */
export class Pipe<Own, Other> implements Control<Other> {
  readonly ask: Ask<Other>
  readonly tell: Tell<Other>
  private readonly ledger: RequestLedger
  private readonly link: Link

  constructor(socket: TextSocket, self: PeerInfo, remote: PeerInfo, own: PipeEnd<Own>) {
    const env: Environment = {
      self,
      limits: DEFAULT_LIMITS,
      clock: new Clock(),
      // What fails here is reported to its caller, and logged by whoever serves that one.
      report: createLog(noop),
      dropped: { sends: 0, events: 0, logs: 0, retained: 0 },
      nameOf: String,
    }
    const hooks = new Hooks()
    const server = new Server(env, hooks, noClients)
    const operations = new OperationTable<unknown>()
    operations.add<Own>(own.ops)
    server.bindings.set(
      PEER_CONTROL,
      controlBinding(operations, () => true),
    )
    if (own.forwarded) server.bindings.set(FORWARDED, own.forwarded)
    this.ledger = new RequestLedger(env, hooks)
    this.link = new Links(env, server).add({ remote, access: FULL_ACCESS, onClose: own.onClose })
    this.link.plug(socketPort(socket))
    ;({ ask: this.ask, tell: this.tell } = controlOver(this.ledger, this.link))
  }

  /** Opens a call, a stream or a channel that the other end's `forwarded` answers. */
  open(kind: Kind, name: string, params: unknown, signal?: AbortSignal): unknown {
    const spec = { kind, address: FORWARDED, method: name, route: fixedRoute(this.link) }
    if (kind === STREAM) return openStream(this.ledger, spec, params, { signal })
    if (kind === CHANNEL) return openChannel(this.ledger, spec, params, { signal })
    return call(this.ledger, spec, params, { signal, timeoutMs: Infinity })
  }

  /** Hands a forwarded call on to the other end. */
  forward(request: IncomingRequest): unknown {
    return forwardOver(this.ledger, this.link, request, request.params)
  }
}

interface PipeEnd<Own> {
  readonly ops: Ops<Own, unknown>
  /** Answers the calls that the other end forwards. */
  readonly forwarded?: Binding
  readonly onClose?: () => void
}
