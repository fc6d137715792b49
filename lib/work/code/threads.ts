// A service's code runs in a thread, so that a busy loop cannot hold up the heartbeat,
// a crash cannot take the worker with it, and a cancel can really end it.

import type { EventEmitter } from 'node:events';
import { at, formatDuration, SECOND } from '../../time.ts';
import { Fenced, type Host, STOP_GRACE, WorkFailed } from '../contract.ts';
import { enlist } from '../priority.ts';
import type { CallResult, CodeCall, Performer } from './perform.ts';
import type { FromThread, ToThread } from './thread-messages.ts';
import { crashOf, ThreadPool } from './thread-pool.ts';

/** A launch or an update that is under way has to return its state, or its work could never be cancelled. */
const LAUNCH_GRACE = 25 * SECOND;

const pools = new Map<string, ThreadPool>();

export function inThreads(bundleRoot: string, serviceFolder: string): Performer {
  const pool = pools.get(serviceFolder) ?? new ThreadPool(bundleRoot, serviceFolder);
  pools.set(serviceFolder, pool);
  return async (call, host) => {
    const askedAt = Date.now();
    const thread = await pool.take();
    // The wait for a thread is not the service's time.
    const waited = Date.now() - askedAt;
    let reusable = false;
    try {
      host.signal.throwIfAborted();
      const result = await callThread(thread, call, {
        ...host,
        endsAt: host.endsAt + waited,
        cutAt: host.cutAt + waited,
      });
      // A paused function is still in the middle of its run.
      reusable = !('wakeAt' in result) && !host.signal.aborted;
      return result;
    } finally {
      if (reusable) pool.giveBack(thread);
      else void thread.terminate();
    }
  };
}

/** A thread, or a stand-in that passes its messages on. */
export type Thread = EventEmitter & { postMessage(message: ToThread): void };

export async function callThread(thread: Thread, call: CodeCall, host: Host): Promise<CallResult> {
  const { promise, resolve, reject } = Promise.withResolvers<CallResult>();
  const post = (message: ToThread): void => thread.postMessage(message);
  const began = Date.now();
  let advanced = false;
  using enlisted = new DisposableStack();

  const onMessage = (message: FromThread): void => {
    if (message.type === 'result') resolve(message.result);
    else if (message.type === 'error') reject(new WorkFailed(message.message, message.retryable));
    else if (message.type === 'begun' && message.thread) enlisted.use(enlist({ thread: message.thread }));
    else if (message.type === 'news') {
      host.progress(message.news.percent, message.news.message);
      host.log(message.news.log);
      if (message.news.page !== undefined) host.page(message.news.page);
    } else if (message.type === 'request') {
      const { id, name, argument } = message;
      advanced ||= name === 'save' || name === 'spawn';
      host[name](argument as never).then(
        (value: unknown) => post({ type: 'answer', id, value }),
        // The service must not mistake a fault of the store for one of its own.
        (error: unknown) =>
          error instanceof Fenced
            ? post({ type: 'answer', id, fenced: { ended: error.ended } })
            : reject(error),
      );
    }
  };
  const onEnd = (cause: unknown): void => reject(crashOf(cause));
  const onAbort = (): void => {
    post({ type: 'abort' });
    setTimeout(reject, call.to === 'function' ? STOP_GRACE : LAUNCH_GRACE, host.signal.reason).unref();
  };
  using _cut = at(host.cutAt, () => {
    const time = formatDuration(Date.now() - began);
    if (call.to !== 'function') reject(new WorkFailed(`${call.to} did not return within ${time}.`, true));
    else if (advanced && !host.noRetries) resolve({ wakeAt: Date.now() });
    else if (advanced) reject(new WorkFailed('A step was under way when the slice ended.', true));
    else {
      const options = "Divide the work with job.step, or set runner: 'auto' or 'container'.";
      reject(
        new WorkFailed(`The function ran for ${time} without finishing a step. ${options}`, false, 'time'),
      );
    }
  });

  thread.on('message', onMessage).on('error', onEnd).on('exit', onEnd);
  host.signal.addEventListener('abort', onAbort);
  const { job, input, folder, createdAt, noRetries, endsAt, cutAt, longestWait } = host;
  post({
    type: 'call',
    call,
    facts: { job, input, folder, createdAt, noRetries, endsAt, cutAt, longestWait },
  });
  try {
    return await promise;
  } finally {
    thread.off('message', onMessage).off('error', onEnd).off('exit', onEnd);
    host.signal.removeEventListener('abort', onAbort);
  }
}
