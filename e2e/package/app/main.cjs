const { contract, implement, method } = require('portbus')
const { createHost } = require('portbus/main')
const { z } = require('zod')
const startApp = require('./start-app.cjs')

const preload = require.resolve('portbus/preload-script')
startApp({ contract, implement, method, createHost, z, preload, loadedFrom: require.resolve('portbus/main') })
