import { StrictMode } from 'react'
import { createRoot } from 'react-dom/client'
import { View } from './view.js'

createRoot(document.getElementById('root') as HTMLElement).render(
  <StrictMode>
    <View />
  </StrictMode>,
)
