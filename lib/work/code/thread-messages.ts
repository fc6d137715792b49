import type { Saved, SliceFacts } from '../contract.ts';
import type { Call, CallResult } from './perform.ts';

export type ToThread =
  | { type: 'call'; call: Call; facts: SliceFacts }
  | { type: 'abort' }
  | { type: 'saved'; id: number; fenced?: { ended: boolean } };

export interface News {
  percent?: number;
  message?: string;
  log: string;
  page?: string;
}

export type FromThread =
  | { type: 'ready' }
  | { type: 'begun'; thread: number | undefined }
  | { type: 'news'; news: News }
  | { type: 'save'; id: number; entries: Saved }
  | { type: 'result'; result: CallResult }
  | { type: 'error'; message: string; retryable: boolean };
