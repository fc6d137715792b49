import { Authenticator } from '../auth/authenticator.ts';
import { Bucket } from '../aws/bucket.ts';
import type { ClientOptions } from '../aws/call.ts';
import type { Executions } from '../aws/executions.ts';
import { Table } from '../aws/table.ts';
import type { Environment } from '../environment.ts';
import { Catalog } from '../service/catalog.ts';
import { readSettings, type Settings } from '../settings.ts';
import type { Quota } from './quota.ts';
import { Store } from './store.ts';

/** All that is needed to read jobs. */
export interface Reader {
  settings: Settings;
  catalog: Catalog;
  store: Store;
  authenticator: Authenticator;
  /** The KMS key for the tokens that services need. */
  tokenKey: string;
  /** The service whose own function this is, if it is one. */
  ownService: string | undefined;
}

/** All that is needed to start, run and end them. */
export interface Engine extends Reader {
  executions: Executions;
  quota: Quota;
}

/** `root` is the folder of the bundle. The deploy, or the local stack, names the resources in `env`. */
export function openReader(root: string, env: Environment, options: ClientOptions): Reader {
  const settings = readSettings(env);
  return {
    settings,
    authenticator: new Authenticator(settings.auth),
    tokenKey: String(env.BIDE_TOKEN_KEY),
    ownService: env.BIDE_SERVICE,
    catalog: new Catalog(root),
    store: new Store(
      new Table(String(env.BIDE_TABLE), options),
      new Bucket(String(env.BIDE_BUCKET), options, env.BIDE_BUCKET_URL),
    ),
  };
}
