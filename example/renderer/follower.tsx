import './no-eval.js'
import { FollowedPreview } from './preview/followed-preview.js'
import { mount } from './ui/mount.js'

mount(<FollowedPreview />)
