import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { S3Client } from '@aws-sdk/client-s3';
import { SFNClient } from '@aws-sdk/client-sfn';
import { Catalog } from '../../lib/service/catalog.ts';
import { descendantsOf, kill } from './processes.ts';

export const ROOT = join(import.meta.dirname, '../..');
export const SERVERLESS = join(ROOT, 'node_modules/serverless/bin/serverless.js');

export function temporaryFolder() {
  return mkdtempSync(join(tmpdir(), 'bide-test-'));
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Nothing of the developer's own settings, and no way to reach AWS or an upstream. */
export function cleanEnvironment(env) {
  const kept = Object.entries(process.env).filter(
    ([name]) => !/^(AWS_|BIDE_|CONTEXT_ROOT|VITEST|NODE_|npm_)/.test(name),
  );
  const nowhere = 'http://127.0.0.1:1';
  return {
    ...Object.fromEntries(kept),
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_ENDPOINT_URL: nowhere,
    BIDE_CONTAINERS: 'none',
    UNIPROT_URL: nowhere,
    QUICKGO_URL: nowhere,
    NODE_COMPILE_CACHE: process.env.TEST_COMPILE_CACHE,
    ...env,
  };
}

/** A folder of services, picked by name from the examples and from tests/services. */
export function linkServices(folder, names) {
  mkdirSync(folder, { recursive: true });
  for (const name of names) {
    const source = ['services', 'tests/services', '.']
      .map((home) => resolve(ROOT, home, name))
      .find(existsSync);
    symlinkSync(source, join(folder, basename(name)));
  }
  return folder;
}

/** The real `serverless offline`, on a port and in a folder of its own. */
export class Stack {
  folder = temporaryFolder();
  data = join(this.folder, 'data');
  output = '';
  /** The AWS calls before the last restart. */
  earlierCalls = [];

  constructor(services, env = {}, { tap = true, cwd = ROOT } = {}) {
    this.services = linkServices(join(this.folder, 'services'), services);
    this.env = env;
    this.options = { tap, cwd };
  }

  /** Rejects, with all that was printed, if the stack exits before it is ready. */
  async start(env = {}) {
    this.port ??= await freePort();
    this.origin = `http://127.0.0.1:${this.port}`;
    const { tap, cwd } = this.options;
    const settings = { ...(typeof this.env === 'function' ? this.env() : this.env), ...env };
    this.settings = settings;
    this.url = this.origin + (settings.CONTEXT_ROOT ?? '');
    this.child = spawn(process.execPath, [SERVERLESS, 'offline'], {
      cwd,
      detached: true,
      env: cleanEnvironment({
        BIDE_PORT: String(this.port),
        BIDE_DATA: this.data,
        BIDE_SERVICES: this.services,
        TAP_FILE: join(this.folder, 'tap.json'),
        ...(tap && { NODE_OPTIONS: `--import "${join(import.meta.dirname, 'tap.ts')}"` }),
        ...settings,
      }),
    });
    this.exited = once(this.child, 'exit');
    const from = this.output.length;
    await new Promise((resolve, reject) => {
      let ready = false;
      const onData = (text) => {
        this.output += text;
        ready ||= this.output.includes('Bide is ready', from);
        if (ready) resolve();
      };
      this.child.stdout.setEncoding('utf8').on('data', onData);
      this.child.stderr.setEncoding('utf8').on('data', onData);
      this.child.on('close', (code) => reject(new Error(`Exit ${code}: ${this.output.slice(from)}`)));
    });
    return this;
  }

  /** As Ctrl-C does. */
  async interrupt() {
    if (this.child?.exitCode === null && !this.child.signalCode) kill(-this.child.pid, 'SIGINT');
    return this.exited;
  }

  async restart() {
    this.earlierCalls.push(...(await this.calls()));
    await this.interrupt();
    await this.start();
  }

  async remove() {
    await this.interrupt();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  processes() {
    return descendantsOf(this.child.pid);
  }

  workers() {
    return this.processes().filter(({ command }) => command.endsWith('/worker.mjs'));
  }

  get access() {
    return { key: 'unchecked', ...JSON.parse(readFileSync(join(this.folder, 'tap.json'), 'utf8')) };
  }

  /** Every AWS call that the functions have made since the start. */
  async calls() {
    return (await fetch(`${this.access.endpoint}/tap`)).json();
  }

  async setFaults(faults) {
    await fetch(`${this.access.endpoint}/tap`, { method: 'POST', body: JSON.stringify(faults) });
  }

  get aws() {
    const { endpoint, secret } = this.access;
    if (this.clients?.secret === secret) return this.clients;
    const config = {
      endpoint,
      region: 'us-east-1',
      credentials: { accessKeyId: `${secret}-test`, secretAccessKey: 'x' },
    };
    this.clients = {
      secret,
      dynamodb: new DynamoDBClient(config),
      stepFunctions: new SFNClient(config),
      s3: new S3Client(config),
    };
    return this.clients;
  }

  manifest() {
    return new Catalog(join(this.data, 'bide-runtime/build-1')).services;
  }

  /** The paths of the files under one of the data folder's folders. */
  files(folder) {
    return readdirSync(join(this.data, folder), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map((entry) => join(entry.parentPath, entry.name));
  }

  /** A file that a test service appends to, to show what it really did. */
  trace() {
    const path = join(this.folder, `trace-${crypto.randomUUID()}`);
    return {
      path,
      lines: () => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []),
    };
  }
}
