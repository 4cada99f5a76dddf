#!/usr/bin/env node
require('../dist/src/cli/main.cjs').main('agent-vault');
