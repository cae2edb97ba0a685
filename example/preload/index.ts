import { exposeBridge } from 'portbus/preload'

exposeBridge()
