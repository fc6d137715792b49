import { wrong } from '../failure.ts';
import type { Connection } from './connect.ts';
import { checked, withPath } from './http.ts';
import type { StatusInfo } from './ogc.ts';

/** False if the job had ended. */
export function cancelJobAt(connection: Connection): Promise<boolean> {
  return connection.client.cancel?.(connection.url) ?? dismiss(connection);
}

/** DELETE would remove the results of a job that has ended. */
async function dismiss({ client, url, http }: Connection): Promise<boolean> {
  const twin = (await client.ogcJob(url)) ?? wrong('This protocol cannot cancel a job.');
  const state = async (): Promise<string> => (await http.json<StatusInfo>(twin)).status;
  if (/^(successful|failed)$/.test(await state())) return false;
  const response = await http.send(withPath(twin, /$/, '/cancel'), { method: 'POST', redirect: 'manual' });
  if (response.status === 303) return (await state()) === 'dismissed';
  return (await checked(await http.send(twin, { method: 'DELETE' }))).ok;
}
