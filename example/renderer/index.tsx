import './no-eval.js'
import { App } from './app.js'
import { mount } from './ui/mount.js'

mount(<App />)
