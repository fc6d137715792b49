// Bide between CAxMan's own services.
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { useWorkFolder } from '../support/cli.ts';
import { readRecord } from '../support/records.ts';
import { serve } from '../support/server.ts';
import { SoapJob } from '../support/soap.ts';
import { freePort, ROOT } from '../support/stack.ts';
import { useStack } from '../support/use-stack.ts';
import { treeOf } from '../support/ways.ts';
import { startPlatform } from './platform.ts';
import { CLIENTS, DATA, need, PYTHON, run } from './tools.ts';

const ADA = 'secret/ada/wing';
const port = await freePort();
const platform = `http://127.0.0.1:${port}`;

describe.runIf(process.env.CI || (existsSync(DATA) && existsSync('/usr/bin/wsimport')))(
  'with the platform',
  () => {
    const work = useWorkFolder();
    beforeAll(async () => {
      const java = await startPlatform(work.folder, port);
      return () => java.kill();
    });
    const stack = useStack(
      ['whoami', 'tests/interop/services/steered', 'tests/interop/services/gss-keeper'],
      {
        BIDE_AUTH: 'caxman',
        BIDE_AUTH_WSDL: `${platform}/AuthManager?wsdl`,
        BIDE_GSS_WSDL: `${platform}/FileUtilities?wsdl`,
      },
    );
    const put = (path, content) =>
      `it4i_anselm://${work.write(`store/${path}`, content).slice('store/'.length)}`;
    const folder = (path) =>
      mkdirSync(join(work.folder, 'store', path), { recursive: true }) && `it4i_anselm://${path}`;
    const keep = (values, token = ADA) => new SoapJob(stack, 'Keeper', undefined, token).run(values);

    it('suds runs a whole step: a checked token, a geometry from GSS, a message, and the mesh written back', async (context) => {
      need(context, 'python:suds', 'gmsh');
      const geometry = put('home/bracket.geo', readFileSync(join(ROOT, 'examples/mesh/bracket.geo')));
      const printed = await run(PYTHON, [
        join(CLIENTS, 'step.py'),
        `${stack.url}/steered/Steered?wsdl`,
        ADA,
        geometry,
        folder('home/out'),
      ]);
      expect(printed).toBe('OK\nit4i_anselm://home/out/mesh.msh\n');
      expect(readFileSync(join(work.folder, 'store/home/out/mesh.msh'), 'utf8')).toMatch(
        /^\$MeshFormat.*\$EndElements\n$/s,
      );
      expect(await readRecord(stack, new SoapJob(stack, 'Steered', 'step').key)).toSatisfy(
        ({ project, sealedToken }) => project === 'wing' && !sealedToken,
      );
    });

    it('the manager names a caller, refuses a token, and throws for one', async () => {
      const whoami = (token) => new SoapJob(stack, 'Whoami', undefined, token).run({});
      expect((await whoami(ADA)).caller).toBe('{"user":"ada","project":"wing"}');
      expect((await whoami('wrong')).faultstring).toContain('TokenValidationFailedFault');
      expect((await whoami('faulty')).faultstring).toContain('could not check the session token');
    });

    it("bide call gives other people's services their qualified arguments", async () => {
      const { stdout } = await work.bide(
        'call',
        `${platform}/AuthManager?wsdl`,
        '--operation',
        'getUsername',
        '--token',
        ADA,
      );
      expect(stdout).toBe('ada\n');
    });

    it('folders and companions come from GSS and go to it, also a second time', async () => {
      for (const path of ['case/only/größe.dat', 's.bam.bai']) put(path, path);
      folder('case/only/empty');
      const script = 'cp -R "$2" store.zarr; cp "$1" sorted.bam; cp "$1.bai" sorted.bam.bai';
      const values = {
        script,
        reads: put('s.bam', ''),
        tree: 'it4i_anselm://case',
        results: `${folder('again')}/`,
      };
      for (const _ of [1, 2])
        expect(await keep(values)).toMatchObject({
          store: 'it4i_anselm://again/store.zarr',
          sorted: 'it4i_anselm://again/sorted.bam',
        });
      expect(treeOf(join(work.folder, 'store/again'))).toEqual({
        'store.zarr/only/größe.dat': 'case/only/größe.dat',
        'store.zarr/only/empty': null,
        'sorted.bam': '',
        'sorted.bam.bai': 's.bam.bai',
      });
    });

    it('the token goes only where GSS says', async () => {
      using elsewhere = await serve((_, response) => response.end('moved here'));
      expect((await keep({ script: 'cat "$1"', table: put('moved', elsewhere.url) })).text).toBe(
        'moved here',
      );
      expect(JSON.stringify(elsewhere.requests) + stack.output).not.toContain('secret/');
    });

    it.each([
      [
        { table: 'it4i_anselm://none.csv' },
        ADA,
        'table could not be fetched: GSS has nothing at "it4i_anselm://none.csv".',
      ],
      [
        { table: 'it4i_anselm://none.csv' },
        'secret/bob/wing',
        'table could not be fetched: GSS says "Not for [token]".',
      ],
      [
        { results: 'it4i_anselm://none' },
        ADA,
        'The outputs cannot be written to results: GSS has nothing at',
      ],
      [{ results: '/home/ada' }, ADA, 'results must be the URI of a folder in GSS'],
    ])('a job with %j fails before its work, with the cause', async (values, token, words) => {
      expect((await keep({ script: 'exit 9', ...values }, token)).faultstring).toContain(words);
    });
  },
);
