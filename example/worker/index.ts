import { serve } from 'portbus/utility'
import { writeAbout } from './model.js'
import { reportsService } from './reports.js'
import { tasksService } from './tasks.js'

serve(tasksService, reportsService(writeAbout))
