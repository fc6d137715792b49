// Tells a program that was killed for memory from one that was killed by anything else.
import { readFileSync, writeFileSync } from 'node:fs';

/** The counters of the sandbox, in both versions of cgroups, and that of the whole machine. */
const OWN = ['/sys/fs/cgroup/memory.events', '/sys/fs/cgroup/memory/memory.oom_control'];
const MACHINE = ['/proc/vmstat'];

/** Gives a function that says whether the kernel has killed for memory since. `killed`: the program died of SIGKILL. */
export function watchMemory(): (killed: boolean) => boolean {
  const before = [OWN, MACHINE].map(killsIn);
  return (killed) => killsIn(OWN) > Number(before[0]) || (killed && killsIn(MACHINE) > Number(before[1]));
}

/** So that the worker lives to say what has happened. */
export function killFirst(pid: number): void {
  try {
    writeFileSync(`/proc/${pid}/oom_score_adj`, '1000', { flag: 'r+' });
  } catch {
    // It has ended, or this is not Linux.
  }
}

function killsIn(files: string[]): number {
  for (const file of files) {
    try {
      return Number(/^oom_kill (\d+)/m.exec(readFileSync(file, 'latin1'))?.[1] ?? 0);
    } catch {
      // The system has the other one, or none.
    }
  }
  return 0;
}
