import { kill } from '../tests/support/processes.ts';

// Otherwise a signal would end this process without its 'exit'.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));

/** A server has a process group of its own, which Ctrl-C does not reach. */
export function stopOnExit(child, signal) {
  const stop = () => kill(-child.pid, signal);
  process.on('exit', stop);
  child.on('exit', () => process.off('exit', stop));
}
