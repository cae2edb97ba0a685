import { implement } from 'portbus'
import { serve } from 'portbus/utility'
import { edition } from './contracts.js'

// The checks edit these two lines, and expect the stack to name line 9.
const NAME: string = 'first'
const setUp = () => handlers

const handlers = { stack: () => String(new Error('Here').stack) }

serve(implement(edition, setUp, { state: { name: { initial: NAME } } }))
