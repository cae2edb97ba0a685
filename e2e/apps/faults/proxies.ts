import { observable } from 'mobx'
import { reactive } from 'vue'

Object.assign(kept, { Vue: reactive, MobX: observable })
