import { pauses } from './pauses.ts';

/** Repeats the very same request until it is done, as a workflow does. */
export async function repeat(url, options = {}) {
  for (const pause = pauses(); ; await pause()) {
    const response = await fetch(url, {
      redirect: 'manual',
      ...options,
      headers: { accept: 'text/plain', ...options.headers },
    });
    const body = await response.text();
    if (!body.includes('<status>running'))
      return { status: response.status, location: response.headers.get('location'), body };
  }
}

export function formOf(...entries) {
  const form = new FormData();
  for (const entry of entries) form.append(...entry);
  return form;
}
