import { BusError } from 'portbus'
import { connect } from 'portbus/renderer'
import { PORT_EVENT } from '../../../preload/page/preload-api.js'
import type { Endpoint } from '../../../shared/peer/endpoint.js'
import { RAW_CASES } from '../../../test/faults/raw-cases.js'
import { RawPage } from '../../../test/faults/raw-page.js'

/** Makes the client connect again, and takes the new port before the client can. */
function takePort(): RawPage {
  const { uplink } = (connect() as unknown as { endpoint: Endpoint }).endpoint
  let page: RawPage | undefined
  const take = (event: Event) => {
    event.stopImmediatePropagation()
    page = new RawPage((event as MessageEvent).ports[0] as MessagePort)
  }
  if (uplink.isConnected) uplink.link().sever(new BusError('PEER_GONE'))
  addEventListener(PORT_EVENT, take, { capture: true, once: true })
  uplink.link()
  return page as RawPage
}

async function runRawCase(name: string) {
  const page = takePort()
  await RAW_CASES[name]?.(page).finally(() => page.close())
}

Object.assign(kept, { takePort, runRawCase })
