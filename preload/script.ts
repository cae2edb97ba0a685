import { exposeBridge } from './index.js'

exposeBridge()
