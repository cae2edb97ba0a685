export { type EventOptions, useEvent, useRetained } from './use-event.js'
export { type LiveState, type UseLiveOptions, useLive } from './use-live.js'
export { type ServiceState, useService } from './use-service.js'
export { type StreamState, useStream } from './use-stream.js'
