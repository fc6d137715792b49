import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { buildImage } from '../../lib/images/build.ts';
import { digestOf, writeContext } from '../../lib/images/context.ts';
import { useWorkFolder } from '../support/cli.ts';

const work = useWorkFolder();
const at = (name) => join(work.folder, name);
const IMAGE = { apt: [], architecture: 'x86_64', declared: true, dockerfile: 'Dockerfile' };

function contextOf(files) {
  const name = crypto.randomUUID();
  for (const [file, text] of Object.entries(files)) work.write(`${name}/${file}`, text);
  writeContext(at(`${name}-context`), IMAGE, at(name), false);
  return at(`${name}-context`);
}

it('makes a new image for an edit of what a Dockerfile may copy, but not of the definition', () => {
  const files = { Dockerfile: 'FROM scratch', 'service.ts': '1', 'tool.ts': '1' };
  const digest = (edit) => digestOf(contextOf({ ...files, ...edit }), IMAGE);
  expect(digest({ 'service.ts': '2' })).toBe(digest());
  expect(digest({ 'tool.ts': '2' })).not.toBe(digest());
});

it('does not start in a folder that Lambda would hide', () => {
  const context = contextOf({ Dockerfile: 'FROM scratch\nWORKDIR /tmp/build' });
  expect(
    readFileSync(join(context, 'Dockerfile'), 'utf8')
      .match(/^WORKDIR .*/gm)
      .at(-1),
  ).toBe('WORKDIR /');
});

it("names Docker Hub for a Podman that will not guess a name's registry", async () => {
  const script = `grep -q docker.io ${at('short/Dockerfile')} || { echo 'short-name "lab/tool:1" did not resolve to an alias'; exit 125; }`;
  chmodSync(at(work.write('podman', `#!/bin/sh\n${script}\n`)), 0o755);
  work.write('short/.bide-node/node', '');
  const bases = (tool, bash) =>
    `FROM ${tool} AS a\nFROM --platform=linux/amd64 ${bash}\nFROM registry.invalid/b\nFROM a\n`;
  work.write('short/Dockerfile', bases('lab/tool:1', 'bash:4.4'));
  const recipe = { service: 'A', context: at('short'), tag: 'a', architecture: 'x86_64' };
  await buildImage({ command: at('podman') }, recipe, { say() {} });
  expect(readFileSync(at('short/Dockerfile'), 'utf8')).toBe(
    bases('docker.io/lab/tool:1', 'docker.io/bash:4.4'),
  );
});
