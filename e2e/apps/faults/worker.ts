import { getHeapStatistics } from 'node:v8'
import { serve } from 'portbus/utility'
import { far, probeService } from '../../../test/faults/probe.js'
import { errandsService } from './errands.js'

if (getHeapStatistics().heap_size_limit > Number(process.env.MAX_HEAP_BYTES)) {
  throw new Error(`The heap may grow to ${getHeapStatistics().heap_size_limit} bytes, so its cap has no effect.`)
}

serve(probeService(far), errandsService)
