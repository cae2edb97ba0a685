import { noop } from '../../shared/base/async.js'
import { EVERYTHING } from '../../shared/contract/access.js'
import { PEER_CONTROL } from '../../shared/contract/address.js'
import { Core, type Uplink } from '../../shared/peer/core.js'
import type { Ask, Ops, Tell } from '../../shared/protocol/control.js'
import type { PeerInfo } from '../../shared/protocol/identity.js'
import type { Link } from '../../shared/protocol/link.js'
import type { Port, PortMessage } from '../../shared/protocol/port.js'
import { askOver, controlBinding, tellOver } from '../../shared/rpc/control.js'
import { fromJson, toJson } from './json.js'

/** As much of a Node socket as a pipe needs. */
export interface TextSocket {
  setEncoding(encoding: 'utf8'): unknown
  on(type: string, listener: (text: string) => void): unknown
  write(text: string): unknown
  end(): unknown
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

/** One end of the link between a test and its app. It has a core of its own, so the app's bus never sees it. */
export class Pipe<Own, Other> {
  readonly core: Core
  readonly link: Link

  constructor(socket: TextSocket, self: PeerInfo, remote: PeerInfo, ops: Ops<Own>, onClose?: () => void) {
    this.core = new Core(self)
    // What fails here is reported to its caller, and logged by whoever serves that one.
    this.core.uplink = { writeLog: noop, link: () => this.link } as Partial<Uplink> as Uplink
    this.core.server.bindings.set(
      PEER_CONTROL,
      controlBinding(ops, () => true),
    )
    this.link = this.core.addLink({ remote, access: EVERYTHING, onClose })
    this.link.plug(socketPort(socket))
  }

  readonly ask: Ask<Other> = (name, params) => askOver(this.core, this.link, PEER_CONTROL, name, params)
  readonly tell: Tell<Other> = (name, params) => tellOver(this.link, PEER_CONTROL, name, params)
}
