# `npm run package` stages the app, runs the dir target, and makes every package from its output.
appId: coffer
productName: Coffer
directories:
  app: build/package/app
  output: build/package/out
# The helper is executed and the native modules are loaded from disk, so nothing can be in an archive.
asar: false
npmRebuild: false
# Everything else is bundled into dist/.
files: ['**/*', '!**/node_modules/**']
extraResources:
  - from: node_modules/pkcs11js
    to: app/node_modules/pkcs11js
    filter: [package.json, index.js, LICENSE, build/Release/pkcs11.node]
extraFiles:
  - from: dist/coffer
    to: coffer
electronFuses:
  runAsNode: false
  enableNodeOptionsEnvironmentVariable: false
  enableNodeCliInspectArguments: false
  enableCookieEncryption: false
  grantFileProtocolExtraPrivileges: false
linux:
  executableName: coffer-app
  icon: assets/icons/coffer-512.png
  category: Utility
  target: dir
