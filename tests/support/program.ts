import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { cleanEnvironment } from './stack.ts';

/** The promise has the process as its `child`. */
export function runProgram(program, args, { cwd, env, input = '' } = {}) {
  const child = spawn(program, args, { cwd, env: cleanEnvironment({ no_proxy: '*', ...env }) });
  child.stdin.on('error', () => undefined).end(input);
  const ended = Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  return Object.assign(
    ended.then(([stdout, stderr, [code]]) => ({ code, stdout, stderr })),
    { child },
  );
}
