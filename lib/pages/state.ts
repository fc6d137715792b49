import type { JobRecord } from '../jobs/record.ts';
import { type Markup, markup } from '../xml/markup.ts';

export function stateOf({ state, discarded }: JobRecord): Markup {
  return discarded
    ? markup`<span class="state">dismissed</span>`
    : markup`<span class="state ${state}">${state}</span>`;
}
