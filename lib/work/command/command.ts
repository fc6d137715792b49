import { Readable } from 'node:stream';
import type { Command } from '../../service/command.ts';
import type { ServiceDescription } from '../../service/description.ts';
import { at, formatDuration } from '../../time.ts';
import { type Moves, type Slice, type SliceResult, STOP_GRACE, WorkFailed } from '../contract.ts';
import { moved } from '../files/inputs.ts';
import { commandLine, invocationOf } from './invocation.ts';
import { type Captured, CommandOutputs } from './outputs.ts';
import { startProgram } from './program.ts';
import { Watch } from './watch.ts';

/** What a resumable program's next slice needs, beside its folder. */
type Carried = { captured: Captured; moves: Moves };

/** Runs a program until it exits or the slice is over. `home` is the service's folder. */
export async function runCommand(
  work: Command,
  description: ServiceDescription,
  home: string,
  slice: Slice,
): Promise<SliceResult> {
  const { captured, moves } = await restore(slice);
  const outputs = new CommandOutputs(description.output, work.outputs, captured);
  const facts = { ...slice, input: moved(description.input, slice.input, moves) };
  const invocation = await invocationOf(work, description.input, facts, {
    home,
    stdoutFile: outputs.stdoutFile,
  });
  slice.signal.throwIfAborted();
  slice.log(`$ ${commandLine(invocation, slice.job.token)}\n`);
  using watch = new Watch(work, outputs, slice);
  const program = await startProgram(invocation, (stream, bytes) => watch.onOutput(stream, bytes));
  const began = Date.now();
  slice.log(`Started ${work.program} as process ${program.pid}.\n`);

  let interrupted = false;
  using _end = at(slice.endsAt, () => {
    interrupted = program.stop(work.resumable ? slice.cutAt : Date.now() + STOP_GRACE);
  });
  const abort = (): boolean => program.stop(Date.now() + STOP_GRACE);
  slice.signal.addEventListener('abort', abort);
  if (slice.signal.aborted) abort();
  const { code, signal } = await program.exit.finally(() => slice.signal.removeEventListener('abort', abort));
  await watch.finish();
  slice.signal.throwIfAborted();

  // A program that is told to stop may exit with 0, so no exit code says that it has finished.
  if (interrupted && work.resumable) return suspend(slice, { captured, moves });
  if (interrupted) {
    throw new WorkFailed(
      `${work.program} was still running after ${formatDuration(slice.endsAt - began)}, the most that a slice may take. ` +
        "Set resumable: true if it can go on from its own files, or runner: 'container', or run it elsewhere with launch and update.",
    );
  }
  const lastWords = await watch.lastWords();
  if (code === null || !(work.successCodes ?? [0]).includes(code)) {
    const how = signal ? `was ended by ${signal}` : `exited with code ${code}`;
    // SIGKILL comes from outside, most often for lack of memory.
    throw new WorkFailed(`${work.program} ${how}.${lastWords}`, signal === 'SIGKILL');
  }
  try {
    return { outputs: await outputs.collect(slice), lastWords };
  } catch (error) {
    throw error instanceof WorkFailed ? new WorkFailed(error.message + lastWords) : error;
  }
}

async function restore(slice: Slice): Promise<Carried> {
  const archive = await slice.loadFolder();
  if (!archive) return { captured: {}, moves: await slice.fetchFiles() };
  const tar = await import('tar');
  // The archive is the worker's own, so the links in it may point anywhere.
  await tar.extract({ input: archive, cwd: slice.folder, preservePaths: true });
  return { captured: {}, moves: {}, ...(await slice.load()) };
}

async function suspend(slice: Slice, carried: Carried): Promise<SliceResult> {
  const tar = await import('tar');
  await slice.saveFolder(
    Readable.from(tar.create({ cwd: slice.folder }, ['.']), { objectMode: false }),
    carried,
  );
  return { wakeAt: Date.now() };
}
