import { BusError, registerType } from 'portbus'

export class Money {
  #cents: number
  constructor(cents: number) {
    this.#cents = cents
  }
  get cents() {
    return this.#cents
  }
}

export class Account {
  partners: Account[] = []
  constructor(public balance: Money) {}
}

export class Overdrawn extends Error {
  override name = 'Overdrawn'
  constructor(public account: Account) {
    super('The account is overdrawn.')
  }
}

/** Has a code that its method declares, and state that only `encode` can reach. */
export class Locked extends BusError {
  #holder: string
  constructor(holder: string) {
    super('LOCKED', 'It is locked.', { data: { retryable: true } })
    this.#holder = holder
  }
  get holder() {
    return this.#holder
  }
}

registerType(Money, { id: 'money', encode: (money) => money.cents, decode: (cents) => new Money(cents) })
registerType(Account, { id: 'account' })
registerType(Overdrawn, { id: 'overdrawn' })
registerType(Locked, { id: 'locked', encode: (error) => error.holder, decode: (holder) => new Locked(holder) })
