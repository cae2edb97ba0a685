import { implement } from 'portbus'
import { serve } from 'portbus/utility'
import { handlers } from '../../work/data.js'
import { pools, remote } from './contracts.js'

const services = {
  remote: implement(remote, () => handlers),
  one: implement(pools[1], () => handlers),
  two: implement(pools[2], () => handlers),
}

serve(services[process.env.BENCH_SERVICE as keyof typeof services])
