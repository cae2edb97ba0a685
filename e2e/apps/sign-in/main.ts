import { implement } from 'portbus'
import { createHost, exposeToTests } from 'portbus/main'
import { fileOf, openWindow } from '../../support/in-main.js'
import { account, inMain, inWorker, probe, whoService } from './contracts.js'

const host = createHost()
void host.register([
  whoService(inMain),
  implement(account, { signIn: (user, { peer }) => host.attachmentOf(peer).setContext({ user }) }),
])
host.spawn(fileOf('worker.js'), { serves: [inWorker] })
exposeToTests(host)

const call = [inMain.who, inWorker.who]
await host.start()
await openWindow(
  host,
  { name: 'app', call: [...call, account], serve: [probe], context: { user: 'ada' }, subframes: { call } },
  { webPreferences: { nodeIntegrationInSubFrames: true } },
)
