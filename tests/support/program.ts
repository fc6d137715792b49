import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { cleanEnvironment } from './stack.ts';

export async function runProgram(program, args, { cwd, env, input = '' } = {}) {
  const child = spawn(program, args, { cwd, env: cleanEnvironment({ no_proxy: '*', ...env }) });
  child.stdin.on('error', () => undefined).end(input);
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  return { code, stdout, stderr };
}
