import { join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { messageOf } from '../../errors.ts';
import type { Command, Reading } from '../../service/command.ts';
import type { Field } from '../../service/description.ts';
import { at, formatDuration } from '../../time.ts';
import { type Slice, type SliceResult, STOP_GRACE, WorkFailed } from '../contract.ts';
import { watchPage } from '../page.ts';
import { type Captured, CommandOutputs } from './outputs.ts';
import { type Invocation, startProgram } from './program.ts';
import { lineSplitter, matchProgress, readStatusFile } from './progress.ts';

const STATUS_INTERVAL = 500;
const STDERR_LINES = 10;

/** Runs a program until it exits or the slice is over. `home` is the service's folder. */
export async function runCommand(
  work: Command,
  fields: Field[],
  home: string,
  slice: Slice,
): Promise<SliceResult> {
  const outputs = new CommandOutputs(fields, work.outputs, await restore(slice));
  const watch = watchOutput(work, outputs, slice);
  slice.signal.throwIfAborted();
  const program = await startProgram({
    ...invocationOf(work, home, slice),
    stdoutFile: outputs.stdoutFile,
    onOutput: watch.onOutput,
  });
  const began = Date.now();
  slice.log(`Started ${work.program} as process ${program.pid}.\n`);

  let outOfTime = false;
  using _end = at(slice.endsAt, () => {
    outOfTime = true;
    program.stop(work.resumable ? slice.cutAt : Date.now() + STOP_GRACE);
  });
  const abort = (): void => program.stop(Date.now() + STOP_GRACE);
  slice.signal.addEventListener('abort', abort);
  if (slice.signal.aborted) abort();
  const statusTimer = setInterval(watch.readStatus, STATUS_INTERVAL);
  const { code, signal } = await program.exit;
  const interrupted = outOfTime;
  clearInterval(statusTimer);
  slice.signal.removeEventListener('abort', abort);
  slice.signal.throwIfAborted();
  await watch.finish();

  // A program that is told to stop may exit with 0, so no exit code says that it has finished.
  if (interrupted && work.resumable) return suspend(slice, outputs.captured);
  if (interrupted) {
    throw new WorkFailed(
      `${work.program} was still running after ${formatDuration(slice.endsAt - began)}, the most that a slice may take. ` +
        "Set resumable: true if it can go on from its own files, or runner: 'container', or run it elsewhere with launch and update.",
    );
  }
  if (code === 0) return { outputs: await outputs.collect(slice.folder) };
  const how = signal ? `was ended by ${signal}` : `exited with code ${code}`;
  // SIGKILL comes from outside, most often for lack of memory.
  throw new WorkFailed(`${work.program} ${how}.${watch.lastErrors()}`, signal === 'SIGKILL');
}

function invocationOf(
  work: Command,
  home: string,
  slice: Slice,
): Omit<Invocation, 'onOutput' | 'stdoutFile'> {
  const { input, job, folder } = slice;
  try {
    const env = Object.entries(work.env?.(input, job) ?? {}).flatMap(([name, value]) =>
      value === undefined ? [] : [[name, String(value)]],
    );
    return {
      name: work.program,
      path: work.program.includes('/') ? resolve(home, work.program) : work.program,
      args: work.args?.(input, job).map(String) ?? [],
      env: Object.fromEntries(env),
      stdin: work.stdin?.(input, job),
      folder,
    };
  } catch (error) {
    throw WorkFailed.from(error);
  }
}

interface OutputWatch {
  onOutput: Invocation['onOutput'];
  readStatus(): Promise<void>;
  finish(): Promise<void>;
  lastErrors(): string;
}

function watchOutput({ progress, page }: Command, outputs: CommandOutputs, slice: Slice): OutputWatch {
  const report = (reading: Reading | undefined): void =>
    reading && slice.progress(reading.percent, reading.message);
  const onLine = (line: string): void => {
    outputs.onLine(line);
    if (progress && 'pattern' in progress) report(matchProgress(progress.pattern, line));
    try {
      if (progress && 'parse' in progress) report(progress.parse(line));
    } catch (error) {
      slice.log(`progress.parse failed: ${messageOf(error)}\n`);
    }
  };
  const split = { stdout: lineSplitter(onLine), stderr: lineSplitter(onLine) };
  const showPage = page && watchPage(slice, page.file);
  const readStatus = async (final = false): Promise<void> => {
    showPage?.(final);
    if (progress && 'file' in progress) report(await readStatusFile(join(slice.folder, progress.file)));
  };
  let stderr = '';
  return {
    readStatus,
    onOutput(stream, text) {
      slice.log(text);
      split[stream](text);
      if (stream === 'stdout') outputs.onStdout(text);
      else stderr = (stderr + text).slice(-1500);
    },
    finish() {
      split.stdout('\n');
      split.stderr('\n');
      return readStatus(true);
    },
    lastErrors: () => (stderr.trim() ? `\n${stderr.trim().split('\n').slice(-STDERR_LINES).join('\n')}` : ''),
  };
}

async function restore(slice: Slice): Promise<Captured> {
  const archive = await slice.loadFolder();
  if (!archive) return slice.fetchFiles().then(() => ({}));
  const tar = await import('tar');
  // The archive is the worker's own, so the links in it may point anywhere.
  await tar.extract({ input: archive, cwd: slice.folder, preservePaths: true });
  return ((await slice.load()).captured ?? {}) as Captured;
}

async function suspend(slice: Slice, captured: Captured): Promise<SliceResult> {
  const tar = await import('tar');
  await slice.saveFolder(Readable.from(tar.create({ cwd: slice.folder }, ['.']), { objectMode: false }), {
    captured,
  });
  return { wakeAt: Date.now() };
}
