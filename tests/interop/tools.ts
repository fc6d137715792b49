// Other people's programs and data. A test whose tool is missing is skipped, except in CI, where it fails.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';
import { cleanEnvironment, ROOT } from '../support/stack.ts';

export const DATA = process.env.BIDE_TEST_DATA ?? join(ROOT, '../shared/data');
export const CLIENTS = join(import.meta.dirname, 'clients');

/** Debian's Python packages are installed for its own interpreter. */
export const PYTHON = existsSync('/usr/bin/python3') ? '/usr/bin/python3' : 'python3';

const works = (program, ...args) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;

const PROBES = {
  data: () => existsSync(DATA),
  php: () => works('php', '-r', 'exit(class_exists("SoapClient") ? 0 : 1);'),
  'SOAP::Lite': () => works('perl', '-MSOAP::Lite', '-e', '1'),
  LWP: () => works('perl', '-MLWP', '-e', '1'),
};

function has(tool) {
  if (tool in PROBES) return PROBES[tool]();
  return tool.startsWith('python:') ? works(PYTHON, '-c', `import ${tool.slice(7)}`) : works('which', tool);
}

export function need({ skip }, ...tools) {
  const missing = tools.filter((tool) => !has(tool));
  if (missing.length > 0 && process.env.CI) throw new Error(`Missing: ${missing.join(', ')}`);
  if (missing.length > 0) skip(`Missing: ${missing.join(', ')}`);
}

export async function run(program, args, { input, ...options } = {}) {
  const running = promisify(execFile)(program, args, {
    env: cleanEnvironment({ no_proxy: '*' }),
    maxBuffer: 1e9,
    ...options,
  });
  running.child.stdin.end(input);
  return (await running).stdout;
}

export async function openBrowser() {
  const executablePath = (await run('which', ['chromium'])).trim();
  const browser = await chromium.launch({
    executablePath,
    args: ['--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost'],
  });
  const newPage = browser.newPage.bind(browser);
  // A wait for an element may be one for a whole job.
  browser.newPage = async (options) => {
    const page = await newPage(options);
    page.setDefaultTimeout(120_000);
    return page;
  };
  return browser;
}
