import { outcomesOf } from '../attempts.js'

const outcomes = outcomesOf({
  main: () => import('portbus/main'),
  preload: () => import('portbus/preload'),
  utility: () => import('portbus/utility'),
})
Object.assign(globalThis, { outcomes })
