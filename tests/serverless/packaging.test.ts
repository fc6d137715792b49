// What `serverless package` says cannot work, and the steps of a deploy and a removal that call AWS.
import { chmodSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { findingsOf } from '../../lib/serverless/fitness.ts';
import { pushImages } from '../../lib/serverless/images.ts';
import { stopExecutions } from '../../lib/serverless/remove.ts';
import { useWorkFolder } from '../support/cli.ts';
import { packageServices } from '../support/package.ts';
import { serve } from '../support/server.ts';

const work = useWorkFolder();

const elf = (machine, rest = '') =>
  Buffer.concat([Buffer.from('\x7fELF'), Buffer.alloc(14), Buffer.from([machine, 0]), Buffer.from(rest)]);
const X86 = elf(62);

function writeProgram(path, content) {
  chmodSync(join(work.folder, work.write(path, content)), 0o755);
}

const ARM = { architecture: 'arm64', hasLayers: false };
const LAYERED = { ...ARM, hasLayers: true };
const IMAGE = { image: { architecture: 'x86_64' } };

it.each([
  [
    './run',
    X86,
    ARM,
    {},
    true,
    'A: run is built for x86_64, but will run on Linux for arm64. Add software: { apt: [] }.',
  ],
  ['./run', X86, { ...ARM, architecture: 'x86_64' }, {}],
  ['./run', X86, ARM, IMAGE],
  ['./run', elf(183), ARM, IMAGE, true, "Add architecture: 'arm64' to its software."],
  ['./run', elf(183, '/lib/ld-musl-aarch64.so.1'), ARM, {}, true, 'needs musl'],
  ['./run', Buffer.from('cffaedfe', 'hex'), ARM, IMAGE, true, 'is built for macOS'],
  ['./run', 'MZ......PE\0\0', ARM, {}, true, 'is built for Windows'],
  [
    './run',
    '#!/usr/bin/env -S python3 -u\n',
    ARM,
    {},
    true,
    "needs python3, which Lambda's Node runtime lacks. Add software: { apt: ['python3'] }.",
  ],
  ['./run', '#!/usr/bin/env python3\n', LAYERED, {}, false, 'Unless a layer supplies it'],
  ['./run', '#!/usr/bin/perl -w\n', LAYERED, {}, true, "Add software: { apt: ['perl'] }."],
  ['./run', '#!/usr/bin/python3\n', ARM, IMAGE],
  ['./run', '#!/usr/bin/env bash\n', ARM, {}],
  ['./run', '#!/bin/bash\n', ARM, {}],
  ['./run', '#!/usr/bin/node\n', ARM, {}, true, 'Start it with #!/usr/bin/env node.'],
  ['./run', '#!/opt/homebrew/bin/bash\n', ARM, {}, true, 'Start it with #!/usr/bin/env bash.'],
  ['sh', X86, ARM, {}, false, 'run is built for x86_64'],
  [
    'gmsh',
    '',
    ARM,
    {},
    false,
    "It runs gmsh, which Lambda's Node runtime is not known to have. Unless a layer supplies it, add software: { apt: ['gmsh'] }.",
  ],
  ['Rscript', '', ARM, {}, true, "apt: ['r-base-core']"],
])('judges the program %s (%#)', (program, content, runtime, more, certain, words) => {
  const folder = crypto.randomUUID();
  writeProgram(`${folder}/run`, content);
  expect(findingsOf({ name: 'A', program, ...more }, join(work.folder, folder), runtime)).toEqual(
    words ? [{ certain, text: expect.stringContaining(words) }] : [],
  );
});

/** Gives the project's folder, and the service's in it. */
function project(program) {
  const name = crypto.randomUUID();
  work.write(
    `${name}/services/own/service.ts`,
    `import { command } from 'bide';
    export default { name: 'Own', description: 'A', input: {}, output: {}, work: command({ program: '${program}', outputs: {} }) };`,
  );
  return [join(work.folder, name), `${name}/services/own`];
}
const refusalOf = (...given) =>
  packageServices(...given).then(JSON.stringify, ({ stdout, stderr }) => stdout + stderr);

it.concurrent('refuses a program that is certain to fail', async () => {
  const [folder, own] = project('./run');
  writeProgram(`${own}/run`, X86);
  expect(await refusalOf(folder, [])).toContain('Own: run is built for x86_64');
});

it.concurrent('refuses a bundle that is too large', async () => {
  const [folder, own] = project('true');
  truncateSync(join(work.folder, work.write(`${own}/database`, '')), 263e6);
  expect(await refusalOf(folder, [])).toMatch(/Own: Its files take 250\.8 MB .* Lambda allows 250 MB/);
});

it.concurrent("refuses a stack whose functions' names are too long", async () => {
  expect(await refusalOf(project('true')[0], [], {}, `stage: ${'s'.repeat(53)}`)).toMatch(
    /a name of 65 characters, and Lambda allows 64/,
  );
});

const frameworkAt = ({ url }) => ({
  serviceDir: work.folder,
  getProvider: () => ({
    getRegion: () => 'us-east-1',
    getAccountInfo: async () => ({ accountId: '1', partition: 'aws' }),
    getAwsSdkV3Config: async () => ({
      endpoint: url,
      region: 'us-east-1',
      credentials: { accessKeyId: 'a', secretAccessKey: 'b' },
    }),
    getOrCreateEcrRepository: async () => ({ repositoryUri: 'registry.invalid/stack' }),
  }),
});

it('builds, logs in and pushes with the engine that there is, and keeps the password off its command line', async () => {
  const authorizationData = [
    { authorizationToken: btoa('AWS:secret'), proxyEndpoint: 'https://registry.invalid' },
  ];
  using ecr = await serve((_, response) => response.end(JSON.stringify({ authorizationData })));
  writeProgram(
    'bin/podman',
    `#!/bin/sh\necho 4; [ $1 = version ] || echo "$* <$(cat)" >>${work.folder}/calls`,
  );
  work.write(
    '.serverless/images/A.json',
    JSON.stringify({ service: 'A', tag: 'a-1', architecture: 'x86_64' }),
  );
  work.write('.serverless/images/A/.bide-node/node', '');
  work.write('.serverless/images/A/Dockerfile', 'FROM scratch');
  await expect(pushImages(frameworkAt(ecr))).rejects.toThrow(
    'Neither Podman nor Docker is in use, and the image of A needs one.',
  );
  vi.stubEnv('PATH', `${work.folder}/bin:${process.env.PATH}`).stubEnv('BIDE_CONTAINERS', 'podman');
  onTestFinished(() => vi.unstubAllEnvs());
  await pushImages(frameworkAt(ecr));
  expect(readFileSync(join(work.folder, 'calls'), 'utf8').split('\n')).toEqual([
    expect.stringMatching(
      /^build .*--platform linux\/amd64 .*--tag registry\.invalid\/stack:a-1 .*images\/A <$/,
    ),
    'login --username AWS --password-stdin registry.invalid <secret',
    'push registry.invalid/stack:a-1 <',
    '',
  ]);
});

it('stops every running execution before a removal', async () => {
  using states = await serve(({ body }, response) => {
    const { nextToken } = JSON.parse(body);
    response.end(
      JSON.stringify(
        nextToken
          ? { executions: [{ executionArn: 'b' }] }
          : { executions: [{ executionArn: 'a' }], nextToken: 'more' },
      ),
    );
  });
  await stopExecutions({ serverless: frameworkAt(states), name: 'bide-dev' });
  const bodies = states.requests.map(({ body }) => JSON.parse(body));
  expect(bodies[0]).toEqual({
    stateMachineArn: 'arn:aws:states:us-east-1:1:stateMachine:bide-dev',
    statusFilter: 'RUNNING',
  });
  expect(bodies.flatMap(({ executionArn }) => executionArn ?? [])).toEqual(['a', 'b']);
});
