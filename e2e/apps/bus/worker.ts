import { serve } from 'portbus/utility'
import { feedService } from './services.js'

serve(feedService)
