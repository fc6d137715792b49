// What `bide call` needs of a protocol.

import type { Syntax } from '../../rdf/syntax.ts';
import type { Values } from '../../service/description.ts';
import type { Input } from '../inputs.ts';
import type { Process } from './process.ts';

export interface ClientOptions {
  token?: string;
  operation?: string;
  format?: Syntax;
}

export type State =
  | { status: 'running'; percent?: number; message?: string; retryAfter?: number }
  | { status: 'succeeded'; outputs(): Promise<Values> }
  | { status: 'failed' | 'cancelled'; message: string };

/** A job is named by a URL, which is all that a later command needs to find it. */
export interface Client {
  /** A synchronous service gives its outputs at once. */
  start(url: URL, inputs: Input[]): Promise<{ job: URL } | { outputs: Values }>;
  /** As much as the server says of the service. */
  describe(url: URL): Promise<Partial<Process> | undefined>;
  poll(job: URL): Promise<State>;
  /** The same job under OGC API - Processes, if the server is one that would have it there. */
  ogcJob(job: URL): Promise<URL | undefined>;
  /** For a protocol that can send a message by itself. */
  notify?(job: URL, message: string): Promise<void>;
  /** For a protocol that can cancel by itself. False if the job had ended. */
  cancel?(job: URL): Promise<boolean>;
}
