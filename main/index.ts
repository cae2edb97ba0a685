export type { ServiceGraph } from '../host/lifecycle/graph.js'
export type { HealthReport, ServiceHealth } from '../host/lifecycle/health.js'
export type { Logger } from '../host/state/log-sink.js'
export type { QueuedCall, QueueOptions, RestartOptions } from '../host/workers/api/options.js'
export type {
  FunctionOptions,
  FunctionsClient,
  Worker,
  WorkerExit,
  WorkerState,
  WorkerStats,
} from '../host/workers/api/worker.js'
export type { AssetOptions } from './assets/scheme.js'
export { captureIpc, type IpcCapture } from './capture/capture.js'
export { createHost, type Host, type HostOptions, type RunOptions, type SpawnOptions } from './host/host.js'
export { clipboardService } from './services/clipboard.js'
export type { NativeCaller, NativeOptions } from './services/common/guarded.js'
export { dialogService } from './services/dialog.js'
export { type FileOptions, fileService } from './services/file/service.js'
export { fromIpcHandlers, type IpcHandler } from './services/ipc-handlers.js'
export { type LoggingOptions, loggingService } from './services/logging.js'
export { type NativeServicesOptions, nativeServices } from './services/native-services.js'
export { type StorageOptions, storageService } from './services/storage/service.js'
export { systemService } from './services/system.js'
export { windowService } from './services/window.js'
export { exposeToTests } from './test-driver/expose.js'
export type { Attachment, AttachOptions, WindowGrant } from './windows/attachment.js'
