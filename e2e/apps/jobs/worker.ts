import { serve } from 'portbus/utility'
import { chatService, exportsService } from './services.js'

const place = serve().args as string
serve(chatService(place), exportsService(place))
