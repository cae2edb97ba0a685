import { implement } from 'portbus'
import { serve } from 'portbus/utility'
import { handlers } from '../../work/data.js'
import { pools, remote } from './contracts.js'

const { get, fib } = handlers
const services = {
  remote: implement(remote, { get }),
  one: implement(pools[1], { fib }),
  two: implement(pools[2], { fib }),
}

serve(services[process.env.BENCH_SERVICE as keyof typeof services])
