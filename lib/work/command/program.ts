import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { messageOf } from '../../errors.ts';
import { WorkFailed } from '../contract.ts';
import { lowerProgram } from '../priority.ts';
import { FOLDER_VARIABLE, signalGroup, signalPrograms } from './processes.ts';

export interface Invocation {
  /** The program as the service names it, and where it is. */
  name: string;
  path: string;
  args: string[];
  env: Record<string, string>;
  stdin: string | undefined;
  /** A file in the folder that takes stdout, in place of onOutput. */
  stdoutFile: string | undefined;
  folder: string;
  onOutput(stream: 'stdout' | 'stderr', text: string): void;
}

export interface Program {
  pid: number;
  /** Resolves when the program has exited and nothing that it started is left. */
  exit: Promise<{ code: number | null; signal: NodeJS.Signals | null }>;
  /** Sends SIGTERM to the program and its children, and SIGKILL at `killAt`. */
  stop(killAt: number): void;
}

const CAUSES: Record<string, string> = {
  ENOENT: 'it, or the interpreter in its #! line, was not found',
  EACCES: 'it may not be run',
  E2BIG: 'its arguments are too long',
  ERR_INVALID_ARG_VALUE: 'an argument contains a NUL character',
};

/** Starts a program without a shell, in a process group of its own, with nothing of the worker's environment. */
export async function startProgram(invocation: Invocation): Promise<Program> {
  const { folder, stdin, stdoutFile } = invocation;
  await using stdout = stdoutFile === undefined ? undefined : await open(join(folder, stdoutFile), 'a');
  const env = {
    PATH: process.env.PATH,
    // A Lambda layer's programs find their libraries by it.
    LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH,
    LANG: 'C.UTF-8',
    HOME: folder,
    TMPDIR: folder,
    ...invocation.env,
    [FOLDER_VARIABLE]: folder,
  };
  const child = await Promise.try(async () => {
    const stdio = [stdin === undefined ? 'ignore' : 'pipe', stdout?.fd ?? 'pipe', 'pipe'] as const;
    const started = spawn(invocation.path, invocation.args, {
      cwd: folder,
      env,
      detached: true,
      stdio: [...stdio],
    });
    await once(started, 'spawn');
    return started;
  }).catch((error: NodeJS.ErrnoException) => {
    const cause = CAUSES[error.code ?? ''];
    throw new WorkFailed(
      `${invocation.name} could not be started: ${cause ?? error.code ?? messageOf(error)}.`,
      !cause,
    );
  });
  const pid = child.pid as number;
  lowerProgram(pid);
  // A program is free not to read its input.
  child.stdin?.on('error', () => undefined).end(stdin);
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.setEncoding('utf8').on('data', (text: string) => invocation.onOutput(stream, text));
  }

  const killers: NodeJS.Timeout[] = [];
  const closed = once(child, 'close');
  const exit = once(child, 'exit').then(async ([code, signal]) => {
    for (const killer of killers) clearTimeout(killer);
    signalGroup(pid, 'SIGKILL');
    // Only a child that left the group can still hold the pipes open.
    const drained = await Promise.race([closed, delay(200, undefined, { ref: false })]);
    if (!drained || killers.length > 0) signalPrograms(folder, 'SIGKILL');
    await Promise.race([closed, delay(2000, undefined, { ref: false })]);
    child.stdout?.destroy();
    child.stderr?.destroy();
    return { code, signal };
  });
  const stop = (killAt: number): void => {
    if (child.exitCode !== null || child.signalCode !== null) return;
    if (killers.length === 0) signalGroup(pid, 'SIGTERM');
    killers.push(setTimeout(() => signalGroup(pid, 'SIGKILL'), killAt - Date.now()));
  };
  return { pid, exit, stop };
}
