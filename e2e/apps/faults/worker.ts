import { serve } from 'portbus/utility'
import { far, probeService } from '../../../testing/faults/probe.js'

serve(probeService(far))
