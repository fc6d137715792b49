import { execFileSync } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';

/** Every live process. A zombie has ended, whether or not anybody has reaped it. */
export function processes() {
  return execFileSync('ps', ['axww', '-o', 'pid=,ppid=,stat=,command='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => /(\d+)\s+(\d+)\s+(\S+)\s+(.*)/.exec(line))
    .filter((match) => !match[3].startsWith('Z'))
    .map(([, pid, parent, state, command]) => ({ pid: Number(pid), parent: Number(parent), state, command }));
}

export function descendantsOf(root, all = processes()) {
  return all
    .filter(({ parent }) => parent === root)
    .flatMap((child) => [child, ...descendantsOf(child.pid, all)]);
}

export function stillAlive(pids) {
  return processes().filter(({ pid }) => pids.includes(pid));
}

/** Those that have slept for `seconds` and are still there. Time in which the machine holds one up does not count. */
export async function survivors(pids, seconds) {
  for (let looks = 0; ; await setTimeout(250)) {
    const alive = stillAlive(pids);
    if (alive.length === 0 || looks === 4 * seconds) return alive;
    if (alive.every(({ state }) => /^[SI]/.test(state))) looks++;
  }
}

export function kill(pid, signal = 'SIGKILL') {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

/** For a child with a process group of its own, which Ctrl-C does not reach. */
export function stopOnExit(child, signal) {
  const stop = () => kill(-child.pid, signal);
  process.on('exit', stop);
  child.on('exit', () => process.off('exit', stop));
}
