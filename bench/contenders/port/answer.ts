import { handle } from '../../work/data.js'
import type { Reply, Request } from '../replies.js'

interface Port {
  on(type: 'message', listener: (event: { data: Request | null }) => void): unknown
  postMessage(reply: Reply): void
}

export function answerOn(port: Port): void {
  port.on('message', ({ data }) => {
    if (data) port.postMessage([data[0], handle(data[1], data[2])])
  })
}
