import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

/** Names the job's folder in a program's environment. Its children inherit it, wherever they go. */
export const FOLDER_VARIABLE = 'BIDE_JOB_FOLDER';

/** Signals a process group. It is no error that the group is gone. */
export function signalGroup(leader: number, signal: NodeJS.Signals): void {
  send(-leader, signal);
}

/** Signals every program of the jobs whose folders start with `folder`, even those that left their group. */
export function signalPrograms(folder: string, signal: NodeJS.Signals): void {
  const mark = `${FOLDER_VARIABLE}=${folder}`;
  for (const [pid, environment] of environments()) {
    // A leader is signalled through its group, so that nobody gets the signal twice from here.
    if (environment.includes(mark) && !send(-pid, signal) && signal === 'SIGKILL') send(pid, signal);
  }
}

/** The processes of these sessions, on Linux. */
export function membersOf(
  sessions: Set<number>,
  candidates = allProcesses(),
): { pid: number; working: boolean }[] {
  return candidates.flatMap((pid) => {
    try {
      const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
      const [, state, , , session] = stat.slice(stat.lastIndexOf(')')).split(' ');
      return sessions.has(Number(session)) ? { pid, working: state === 'R' || state === 'D' } : [];
    } catch {
      return [];
    }
  });
}

function allProcesses(): number[] {
  return existsSync('/proc/self') ? readdirSync('/proc').map(Number).filter(Boolean) : [];
}

function send(target: number, signal: NodeJS.Signals): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}

function* environments(): Generator<[number, string]> {
  if (!existsSync('/proc/self')) {
    const listing = execFileSync('ps', ['axeww', '-o', 'pid=,command='], {
      encoding: 'utf8',
      maxBuffer: 1e9,
    });
    for (const line of listing.split('\n')) yield [Number.parseInt(line, 10), line];
    return;
  }
  for (const pid of allProcesses()) {
    try {
      yield [pid, readFileSync(`/proc/${pid}/environ`, 'utf8')];
    } catch {
      // It has ended, or is somebody else's.
    }
  }
}
