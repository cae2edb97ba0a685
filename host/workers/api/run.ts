import type { Channel, Method, Stream } from '../../../shared/contract/contract.js'
import type { Input, Output, Schema } from '../../../shared/contract/schema/standard.js'
import type { CallOptions, InputOf, OpenChannel, OutputOf, UseOptions } from '../../../shared/contract/types.js'
import type { WorkerOptions } from './options.js'

export type OneOffOptions = Pick<
  CallOptions,
  'signal' | 'timeoutMs' | 'retry' | 'onProgress' | 'resetTimeoutOnProgress'
> &
  Pick<WorkerOptions, 'name' | 'args' | 'grant' | 'errorsAreFatal' | 'limits'> &
  Pick<UseOptions, 'context'>

/** A member that `host.run` can run. */
export type Runnable = Method | Stream | Channel

type OptionsFor<M, Options> = M extends { readonly kind: 'method'; readonly progress: infer P }
  ? Omit<Options, 'onProgress'> & Pick<CallOptions<P extends Schema ? Output<P> : unknown>, 'onProgress'>
  : Omit<Options, 'onProgress' | 'timeoutMs' | 'retry' | 'resetTimeoutOnProgress'>

export type RunArgs<M, Options> =
  undefined extends InputOf<M>
    ? [params?: InputOf<M>, options?: OptionsFor<M, Options>]
    : [params: InputOf<M>, options?: OptionsFor<M, Options>]

export type RunResult<M> = M extends { readonly kind: 'channel'; readonly send: infer S extends Schema }
  ? OpenChannel<Input<S>, OutputOf<M>>
  : M extends { readonly kind: 'stream' }
    ? AsyncIterableIterator<OutputOf<M>>
    : Promise<OutputOf<M>>
