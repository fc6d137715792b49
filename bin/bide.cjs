#!/usr/bin/env node
const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { findOwnNode, nodeIsTooOld, runAgain } = require('./own-node.cjs');

// Node 20 has none.
require('node:module').enableCompileCache?.();

const node = nodeIsTooOld && findOwnNode();
// A checkout has the source. The installed package has only the compiled code.
const hasSource = !nodeIsTooOld && existsSync(join(__dirname, '../lib'));

if (node) runAgain(node);
else {
  import(hasSource ? '../lib/cli/main.ts' : '../dist/lib/cli/main.js').catch((error) => {
    if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error;
    console.error(`Run "npm install" in ${join(__dirname, '..')} first.`);
    process.exitCode = 2;
  });
}
