import { serve } from 'portbus/utility'
import { inWorker, whoService } from './contracts.js'

serve(whoService(inWorker))
