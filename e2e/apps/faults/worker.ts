import { serve } from 'portbus/utility'
import { far, probeService } from '../../../test/faults/probe.js'

serve(probeService(far))
