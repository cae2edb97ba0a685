import { expect } from 'chai'
import { BusError, isError } from 'portbus'
import { type Cases, failure, rejectionOf } from '../case.js'
import { Account, Money, Overdrawn } from '../classes.js'

export const errors: Cases = {
  async 'a declared error has its code and its parsed data, and isError knows it'({ api, subject }) {
    const error = await failure(api.find({ id: 'a', secret: 1 }), 'NOT_FOUND')
    expect(error.data).eql({ id: 'a' })
    expect(isError(error, subject.find, 'NOT_FOUND')).equal(true)
  },

  async "a declared error's data is checked"({ api }) {
    await failure(api.find({ id: 1 }), 'BAD_RESULT', 'data.id')
  },

  async 'any handler may throw a BusError'({ api }) {
    for (const raise of [api.raise, api.raiseLater]) {
      const thrown = new BusError('OWN', 'My own.', { data: new Set([0]), cause: new Error('why') })
      const error = await failure(raise(thrown), 'OWN', 'My own.')
      expect([error.data, error.cause.message]).eql([new Set([0]), 'why'])
    }
  },

  async 'any other throw is INTERNAL_ERROR, with the original as its cause'({ api }) {
    const { message, cause } = await failure(api.readMissingFile(), 'INTERNAL_ERROR')
    expect(message).equal('No such file.')
    expect(cause).include({ name: 'RangeError', code: 'ENOENT', path: '/missing' })
    expect(cause.stack).include('readMissingFile')
  },

  async 'throwing a falsy value rejects'({ api }) {
    for (const thrown of [0, '', false, null, undefined]) {
      await failure(api.raise(thrown), 'INTERNAL_ERROR')
      await failure(api.raiseLater(thrown), 'INTERNAL_ERROR')
    }
  },

  async "an error that escapes a handler's own call is INTERNAL_ERROR"({ api }) {
    expect((await failure(api.nest('call'), 'INTERNAL_ERROR')).cause.code).equal('NOT_FOUND')
    expect((await failure(api.nest('request'), 'INTERNAL_ERROR')).cause.code).equal('BAD_PARAMS')
    expect((await failure(api.nest('publish'), 'INTERNAL_ERROR')).cause.code).equal('BAD_PARAMS')
  },

  async 'it keeps its code where the method declares that'({ api }) {
    expect((await failure(api.nestDeclared(), 'NOT_FOUND')).data).eql({ id: 'inner' })
  },

  async 'a registered error keeps its class through another service'({ api, site }) {
    const error = await rejectionOf(api.overdrawIn([site === 'main' ? 'worker' : 'main', new Account(new Money(5))]))
    expect(error).instanceOf(Overdrawn)
    expect(error.account.balance.cents).equal(5)
  },

  async "a client's error loses only what can't cross"({ api }) {
    const { response } = (await failure(api.fetchMissingNote(), 'INTERNAL_ERROR', 'status 404')).cause
    expect([response.status, response.data, response.request.path]).eql([404, { reason: 'gone' }, '/notes/1'])
    expect(response.request.response).equal(response)
  },
}
