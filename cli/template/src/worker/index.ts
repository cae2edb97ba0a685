import { serve } from 'portbus/utility'
import { primesService } from './primes.js'

serve(primesService)
