import { fileURLToPath } from 'node:url'
import { contract, implement, method } from 'portbus'
import { createHost } from 'portbus/main'
import { z } from 'zod'
import startApp from './start-app.cjs'

const preload = fileURLToPath(import.meta.resolve('portbus/preload-script'))
startApp({ contract, implement, method, createHost, z, preload, loadedFrom: import.meta.resolve('portbus/main') })
