# `npm run package` reads this. Before you ship, add an appId, icons and signing: https://www.electron.build
files: [out]
# Portbus has no native modules. Remove this line if you add one.
npmRebuild: false
linux:
  target: AppImage
