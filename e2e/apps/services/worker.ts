import { serve } from 'portbus/utility'

const peer = serve({
  namespace: 'relay',
  handle: (method, [name, params]): unknown =>
    method === 'log' ? peer.log.scope(name).error(params) : peer.invoke(name, params).catch(({ code }) => ({ code })),
})
