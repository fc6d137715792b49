import type { Reader } from '../../jobs/engine.ts';
import { hasEnded, type JobRecord, prefixOf, type Report } from '../../jobs/record.ts';
import { heartbeat, type Rule } from '../../jobs/rules.ts';
import type { Store } from '../../jobs/store.ts';
import { log } from '../../log.ts';
import { at, SECOND, waitUntil } from '../../time.ts';
import { Fenced } from '../contract.ts';
import { noteHeartbeat } from '../priority.ts';
import { Reporter } from './reporter.ts';

/** With the second that work gets to stop in, a cancel takes effect within three. */
const HEARTBEAT = 1.5 * SECOND;

/** What is left of the lease when it is renewed, if nothing else has been written. */
const RENEW_WITH = 20 * SECOND;

/** One worker's hold on a job. It keeps the lease, publishes progress, and learns when the job is lost. */
export class Attempt {
  readonly id: string;
  readonly store: Store;
  readonly reporter: Reporter;
  readonly #stop = new AbortController();
  readonly #done = new AbortController();
  #job: JobRecord;
  #changes: Promise<unknown> = Promise.resolve();
  #objects = 0;
  #leaseTimer: Disposable | undefined;
  readonly #deletions: Promise<unknown>[] = [];

  constructor({ store, settings }: Reader, job: JobRecord, id: string) {
    this.id = id;
    this.store = store;
    this.#job = job;
    this.reporter = new Reporter(store, job, settings.maxLogLength, (label) => this.objectName(label));
  }

  get job(): JobRecord {
    return this.#job;
  }

  /** Fires when the work has to stop. Its reason says why. */
  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  stop(reason: Error): void {
    this.#stop.abort(reason);
  }

  async begin(): Promise<void> {
    this.#watchLease();
    void this.#beat();
    await this.reporter.resume();
  }

  /** A name that no object has had, so that none is ever overwritten. */
  objectName(label: string): string {
    return `${prefixOf(this.#job)}${this.id}/${this.#objects++}-${label}`;
  }

  /** Publishes `report` at once. Throws Fenced if the job is no longer this attempt's. */
  async publish(report: Report): Promise<void> {
    Object.assign(this.reporter.report, report);
    await this.#change(() => heartbeat(this.id, this.reporter.report));
    if (this.#job.lease?.attempt === this.id) return this.#watchLease();
    const fenced = new Fenced(hasEnded(this.#job));
    this.stop(fenced);
    throw fenced;
  }

  #hasNews(): boolean {
    const job = this.#job;
    const changed = Object.entries(this.reporter.report).some(
      ([name, value]) => String(value) !== String(job[name as keyof Report]),
    );
    return changed || (job.lease?.until ?? 0) - Date.now() < RENEW_WITH;
  }

  /** A read costs a fifth of a write, and tells of a cancel just as well. */
  async checkHold(): Promise<void> {
    const known = this.#job;
    const latest = await this.store.findRun(known);
    // The write finds out the rest. A later record of its own has news, such as a message.
    if (latest?.lease?.attempt === this.id && this.#job === known) this.#job = latest;
    if (latest?.lease?.attempt !== this.id) await this.publish({});
  }

  /** Changes the record in its turn among the heartbeats. */
  apply(rule: Rule): Promise<void> {
    return this.#change(() => rule);
  }

  /** Writes what is left of the journal, and gives the job back by a last rule. */
  async end(rule: (attempt: string, report: Report) => Rule): Promise<JobRecord> {
    try {
      if (this.#job.lease?.attempt === this.id) await this.reporter.writeRest();
    } finally {
      this.#done.abort();
      this.#leaseTimer?.[Symbol.dispose]();
    }
    await this.#change(() => rule(this.id, this.reporter.report));
    await Promise.all(this.#deletions);
    return this.#job;
  }

  /** A timer, because a heartbeat that hangs reports nothing, and another attempt may start then. */
  #watchLease(): void {
    this.#leaseTimer?.[Symbol.dispose]();
    if (this.#done.signal.aborted) return;
    this.#leaseTimer = at(this.#job.lease?.until ?? 0, () => this.stop(new Error('The lease ran out.')));
  }

  async #beat(): Promise<void> {
    // The first beats come sooner, so that a short job shows progress too.
    for (let beats = 0; ; beats++) {
      const dueAt = Date.now() + (beats < 4 ? SECOND : HEARTBEAT);
      if (!(await waitUntil(dueAt, this.#done.signal))) return;
      this.reporter.writeIfDue();
      try {
        await (this.#hasNews() ? this.publish({}) : this.checkHold());
      } catch (error) {
        if (error instanceof Fenced) return;
        log.warn('heartbeat failed', { key: this.#job.key }, error);
      }
      noteHeartbeat(Date.now() - dueAt);
    }
  }

  /** Changes are made one after another. Objects that the record no longer points to are then deleted. */
  #change(rule: () => Rule): Promise<void> {
    const change = this.#changes.then(async () => {
      const before = this.#job;
      this.#job = await this.store.change(before, rule());
      const kept = pointersOf(this.#job);
      // Whatever stays behind goes when the job expires.
      for (const name of pointersOf(before)) {
        if (!kept.includes(name)) this.#deletions.push(this.store.bucket.delete(name).catch(() => undefined));
      }
    });
    this.#changes = change.catch(() => undefined);
    return change;
  }
}

function pointersOf({ checkpoint, journal, page, brood }: JobRecord): string[] {
  return [...checkpoint, journal, page, brood].filter((name) => name !== undefined);
}
