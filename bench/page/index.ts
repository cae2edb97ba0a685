import type { Client, Contender } from '../contenders/contender.js'
import { createWorkloads } from './workloads.js'

// A page loads one contender's code and no other's.
const pages: Record<Contender, () => Promise<{ client: Client }>> = {
  portbus: () => import('../contenders/portbus/page.js'),
  invoke: () => import('../contenders/invoke/page.js'),
  captured: () => import('../contenders/invoke/page.js'),
  trpc: () => import('../contenders/trpc/page.js'),
  orpc: () => import('../contenders/orpc/page.js'),
  comlink: () => import('../contenders/comlink/page.js'),
  birpc: () => import('../contenders/birpc/page.js'),
  port: () => import('../contenders/port/page.js'),
}

const contender = location.search.slice(1) as Contender
const workloads = pages[contender]().then(({ client }) => createWorkloads(client as Required<Client>))
Object.assign(window, { workloads })
