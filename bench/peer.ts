import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { PYTHON } from '../tests/interop/tools.ts';
import { kill, stopOnExit } from '../tests/support/processes.ts';
import { freePort, temporaryFolder } from '../tests/support/stack.ts';

export const PEER = join(import.meta.dirname, 'peer');

export const BIDES_SCRIPT = join(import.meta.dirname, '../services/waiter/wait-a-while.sh');

/** The Spyne Waiter under one gunicorn worker. It answers at any path. Its own program is in Python. */
export async function openPeer(program = '') {
  const [folder, port] = [temporaryFolder(), await freePort()];
  const child = spawn(
    PYTHON,
    ['-m', 'gunicorn', '--bind', `127.0.0.1:${port}`, '--workers', '1', 'waiter:application'],
    {
      cwd: PEER,
      env: { PEER_JOBS: folder, PEER_PROGRAM: program, PATH: process.env.PATH },
      detached: true,
      stdio: 'ignore',
    },
  );
  stopOnExit(child, 'SIGKILL');
  const exited = once(child, 'exit');
  const url = `http://127.0.0.1:${port}`;
  while (!(await fetch(`${url}/?wsdl`).catch(() => undefined))) {
    if (child.exitCode !== null) throw new Error('The peer needs gunicorn and python3-spyne.');
    await setTimeout(100);
  }
  const close = async () => {
    kill(-child.pid);
    await exited;
    rmSync(folder, { recursive: true, maxRetries: 5 });
  };
  return { url, child, [Symbol.asyncDispose]: close };
}
