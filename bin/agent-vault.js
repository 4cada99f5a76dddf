#!/usr/bin/env node
const { chooseFor, entry } = require('../dist/loader.cjs');
chooseFor(process.argv[2]);
entry('src/cli/main').main('agent-vault');
