import { serve } from 'portbus/utility'
import { finderService } from './finder.js'

serve(finderService)
