import { createHost, exposeToTests } from 'portbus/main'
import { PAGES, startSuite, WORKERS } from '../../behaviour/driver.js'
import { fileOf, openWindow } from '../../support/in-main.js'

const host = createHost()
const suite = startSuite(host, () => {
  for (const options of Object.values(WORKERS)) host.spawn(fileOf('worker.js'), options)
  return Promise.all(Object.values(PAGES).map((grant) => openWindow(host, grant, { query: { role: grant.name } })))
})
exposeToTests(host, { suite })
