import { exposeBridge } from './bridge.js'

exposeBridge()
