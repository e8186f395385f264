// tap gives each test a module loader, on a thread of its own, to list its files for coverage and `--changed`. We use
// neither, and it costs each file a second and a half. It has no switch, so this declines it.
const Module = require('node:module');

const { register } = Module;
Module.register = (loader, options) =>
  `${loader}`.includes('@tapjs/processinfo') ? undefined : register(loader, options);
