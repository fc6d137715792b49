import { readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';

const percentsIn = (text) => [...text.matchAll(/^ *(\d+)%( |$)/gm)].map((match) => Number(match[1]));

/** The two ways in which a user runs a service from a shell. Each gives what they see. */
export function waysToRun(stack, { bide, folder }) {
  const way = (first) => async (service, inputs, onPercent) => {
    const out = crypto.randomUUID();
    const words = Object.entries(inputs).flatMap(([name, value]) =>
      [value].flat().map((item) => `${name}=${item}`),
    );
    const env = { BIDE_SERVICES: stack.services, ...stack.env };
    const running = bide(...first(service), ...words, '--json', '--out', out, { env });
    if (onPercent) running.child.stderr.on('data', (text) => percentsIn(String(text)).map(onPercent));
    const { code, stdout, stderr } = await running;
    const job = /^Job: (.*)/m.exec(stderr)?.[1];
    return {
      outputs: code === 0 ? JSON.parse(stdout) : undefined,
      error: code === 0 ? undefined : stderr.slice(Math.max(stderr.lastIndexOf('The job failed'), 0)).trim(),
      percents: percentsIn(stderr),
      log: job ? await (await fetch(`${job}/log`)).text() : stderr,
      saved: () => treeOf(join(folder, out)),
    };
  };
  return {
    'the local stack': way((service) => ['call', `${stack.url}/processes/${service}`]),
    'bide run': way((service) => ['run', service]),
  };
}

/** The text of each file under a folder, by its path. A folder that is empty has null. */
export function treeOf(root) {
  const entries = readdirSync(root, { recursive: true, withFileTypes: true }).flatMap((entry) => {
    const path = join(entry.parentPath, entry.name);
    if (!entry.isDirectory()) return [[relative(root, path), readFileSync(path, 'utf8')]];
    return readdirSync(path).length === 0 ? [[relative(root, path), null]] : [];
  });
  return Object.fromEntries(entries);
}
