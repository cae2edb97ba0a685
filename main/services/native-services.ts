import { chain, type MaybePromise } from '../../shared/base/async.js'
import { badParams, quote } from '../../shared/base/bus-error.js'
import type { AnyContract, Errors } from '../../shared/contract/contract.js'
import type { AuthorizeCallOf } from '../../shared/contract/types.js'
import type { AnyService } from '../../shared/peer/api.js'
import type * as contracts from '../../shared/services/index.js'
import { clipboardService } from './clipboard.js'
import type { NativeCaller } from './common/guarded.js'
import { type ContextSchema, GUARD_OPTIONS, type Guards, type NativeOptions } from './common/guarded.js'
import { dialogService } from './dialog.js'
import { type FileOptions, fileService } from './file/service.js'
import { type LoggingOptions, loggingService } from './logging.js'
import { type StorageOptions, storageService } from './storage/service.js'
import { systemService } from './system.js'
import { windowService } from './window.js'

/** `context`, `authorize` and `intercept` here hold for all seven. A service's own `authorize` must admit a call too. */
export interface NativeServicesOptions<Context extends ContextSchema = undefined>
  extends Omit<NativeOptions<AnyContract, Context>, 'authorize'> {
  authorize?(
    // biome-ignore lint/suspicious/noExplicitAny: these are the params of any member of any of the seven
    call: AuthorizeCallOf<string, any, NativeCaller<NoInfer<Context>>['context'], Errors>,
  ): MaybePromise<boolean | undefined>
  readonly storage?: StorageOptions<Context>
  readonly file?: FileOptions<Context>
  readonly logging?: LoggingOptions<Context>
  readonly system?: NativeOptions<typeof contracts.system, Context>
  readonly dialog?: NativeOptions<typeof contracts.dialog, Context>
  readonly clipboard?: NativeOptions<typeof contracts.clipboard, Context>
  readonly window?: NativeOptions<typeof contracts.window, Context>
}

const SERVICES = {
  // First, so that it has what the others log as they start.
  logging: loggingService,
  system: systemService,
  storage: storageService,
  file: fileService,
  dialog: dialogService,
  clipboard: clipboardService,
  window: windowService,
}

function merged(common: Guards, own: Guards = {}): Guards {
  const [first, second] = [common.authorize, own.authorize]
  const both = (call: never): MaybePromise<boolean | undefined> =>
    chain(first?.(call), (answer) => (answer === true ? second?.(call) : answer))
  return {
    ...own,
    context: own.context ?? common.context,
    authorize: first && second ? both : (first ?? second),
    intercept: [...(common.intercept ?? []), ...(own.intercept ?? [])],
  }
}

/** All seven services, to register. A window still reaches only those that its grant names. */
export function nativeServices<Context extends ContextSchema = undefined>(
  options: NativeServicesOptions<Context> = {},
): AnyService[] {
  const known = [...Object.keys(SERVICES), ...GUARD_OPTIONS]
  const unknown = Object.keys(options).find((key) => !known.includes(key))
  if (unknown !== undefined) {
    const form = '{ storage: { path }, file: { roots, remember }, logging: { maxEntries } }'
    const guards = 'context, authorize and intercept, for all or under the name of any one'
    throw badParams(`nativeServices has no option ${quote(unknown)}. It takes ${form}, and ${guards}.`)
  }
  return Object.entries(SERVICES).map(([name, make]) =>
    (make as (options: Guards) => AnyService)(merged(options, options[name as keyof typeof SERVICES])),
  )
}
