import type { BaseHost } from '../../host/host.js'
import { parseMethodName } from '../../shared/contract/address.js'
import { job } from '../../shared/contract/contract.js'
import { typed } from '../../shared/contract/typed.js'
import type { JobClient, StartOptions } from '../../shared/contract/types.js'
import { jobClient } from '../../shared/features/jobs/client.js'
import { statedContext } from '../../shared/peer/client.js'
import { aimAt } from '../../shared/rpc/outgoing/call.js'
import { rethrowAsOwn } from '../../shared/values/failure.js'

/** What a test wants of a job. `name` is 'namespace.member'. */
export type JobRequest = { readonly name: string; readonly peer?: string; readonly context?: unknown } & (
  | { readonly action: 'start'; readonly input: unknown; readonly options: Pick<StartOptions, 'id' | 'resume'> }
  | { readonly action: 'result' | 'cancel' | 'remove' | 'get'; readonly id: string }
  | { readonly action: 'list' }
)

/** Does it as main. */
export function reachJob(host: BaseHost, request: JobRequest): Promise<unknown> {
  const { endpoint, directory } = host
  const { ledger, router: route } = endpoint
  const [address, method] = parseMethodName(request.name)
  // Main has the contract of a window's job, whose values it must parse.
  const known = directory.at(address)[0]?.contract?.$members[method]
  const member = known?.kind === 'job' ? known : job({ input: typed(), state: typed(), output: typed() })
  const spec = {
    ...aimAt(ledger, request.peer),
    address,
    method,
    route,
    context: statedContext(ledger, request.context),
  }
  const client = jobClient(member, spec, endpoint) as JobClient<unknown[], unknown, unknown, unknown>
  const ask = (): Promise<unknown> => {
    if (request.action === 'start') return client.start(request.input, request.options)
    if (request.action === 'list') return client.runs.get()
    return request.action === 'get' ? client.for(request.id).get() : client[request.action](request.id)
  }
  return ask().catch(rethrowAsOwn)
}
