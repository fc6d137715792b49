import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { idsOf } from '../../lib/cli/table/ledger.ts';
import { inputsOfRows } from '../../lib/cli/table/rows.ts';
import { readSheet, sheetText } from '../../lib/cli/table/sheet.ts';
import { useWorkFolder } from '../support/cli.ts';
import { eventually } from '../support/eventually.ts';
import { readRecord } from '../support/records.ts';
import { useSharedStack } from '../support/use-stack.ts';

const work = useWorkFolder();
const read = (name) => readFileSync(join(work.folder, name), 'utf8');

describe('a table', () => {
  const parameters = {
    name: { schema: { type: 'string' } },
    meshSize: { schema: { type: 'number', minimum: 0 } },
  };
  const rowsOf = (content) => {
    const sheet = readSheet(join(work.folder, work.write('sheet.csv', content)), Object.keys(parameters));
    return inputsOfRows(sheet, parameters, [], work.folder).map((inputs) => inputs.map(({ text }) => text));
  };

  it.for([
    'name,meshSize\nZoë,1.5\n"a;b,c",0.125\n',
    '\uFEFFName;MESH SIZE\r\nZoë;1,5\r\n;\r\n"a;b,c";0,125\r\n;\r\n',
    'sep=;\nRuns of May\n\n name ;mesh_size;\nZoë;1,5;\n"a;b,c";0,125;',
    Buffer.from('\uFEFFname\tmeshSize\r\nZoë\t1,5\r\na;b,c\t0,125\r\n', 'utf16le'),
    Buffer.from('name,meshSize\rZoë,"1,5"\r"a;b,c",0.125\r', 'latin1'),
  ])('is read the same as it is saved: %#', (content) => {
    expect(rowsOf(content)).toEqual([
      ['Zoë', '1.5'],
      ['a;b,c', '0.125'],
    ]);
  });

  it('lets a column tell what its comma means', () => {
    expect(rowsOf('name;meshSize\na;1,234\nb;1.234,5\nc;2 000').map(([, size]) => size)).toEqual([
      '1.234',
      '1234.5',
      '2000',
    ]);
  });

  it.for([
    ['name;meshSize\na;1\n\nb;1,234', 'Row 4, column meshSize: "1,234" could have a decimal mark or'],
    ['name;meshSize\na;1,5\nb;1.234', 'Row 3, column meshSize: "1.234" could have'],
    ['name,meshSize\na,1,5', 'Row 2 has more cells'],
    [
      'name,meshSize\na,-1\nb,big\nc,',
      /Row 2.*not valid.*\nRow 3.*not a number.*\nRow 4.*empty.*\nNo job was started/,
    ],
    ['name,meshSise\na,1', 'Do you mean meshSize?'],
    ['name\na', 'no column meshSize'],
    ['PK\x03\x04', 'is a workbook'],
  ])('is refused by row and column: %j', ([content, message]) =>
    expect(() => rowsOf(content)).toThrow(message),
  );

  it.for([
    ['Name,\n,\nsample,name\nx,a\n', ['name'], ['sample', 'name']],
    [',a,b\n0,x,y\n', undefined, ['', 'a', 'b']],
  ])('has its header found in %j', ([content, names, header]) => {
    expect(readSheet(join(work.folder, work.write('sheet.csv', content)), names).header).toEqual(header);
  });

  it('has a new row where a file in its folder has changed', () => {
    const idFor = (text) =>
      idsOf(new URL('http://localhost'), [
        [{ name: 'case', path: join(work.folder, work.write('case/in', text), '..') }],
      ]);
    expect(idFor('a')).not.toEqual(idFor('ab'));
  });

  it('is written with no formula', () => {
    expect(sheetText([['=1+1', ' @x', '-1.5', '-a', 'a;=b']], ',')).toBe(
      "\uFEFF'=1+1,' @x,-1.5,'-a,\"a;=b\"\r\n",
    );
  });
});

describe('bide call --table', () => {
  const stack = useSharedStack();

  it.concurrent.for(['/processes/Child', '/child/Child?wsdl', '/biovel?service=Child'])(
    'runs each row at %s',
    async (path) => {
      const name = crypto.randomUUID();
      work.write(`${name}/data/a.txt`, 'a');
      const table = work.write(
        `${name}/runs.csv`,
        'Sample;N;Text;Fails\n=x;2;data\\a.txt;\nsecond;3;;WAHR\n',
      );
      const { code } = await work.bide('call', stack.url + path, '--table', table, '--out', name);
      expect(code).toBe(1);
      const lines = read(`${name}/runs-results/results.csv`).trim().split('\r\n');
      expect(lines[0]).toBe('Sample;N;Text;Fails;status;square;text (result);error;job');
      expect(lines[1]).toMatch(/^'=x;2;data\\a.txt;;succeeded;4;row-2\/out.txt;;http/);
      expect(lines[2]).toMatch(/^second;3;;WAHR;failed;;;.*3 is unlucky/);
      expect(read(`${name}/runs-results/row-2/out.txt`)).toBe('a 2');
    },
  );

  it.concurrent('sends a folder that its rows share once', async () => {
    work.write('index/a.txt', 'shared');
    const table = work.write('shared.csv', `script\n${'cat $1/a.txt\n'.repeat(12)}`);
    const url = `${stack.url}/processes/Keeper`;
    const { code, stderr } = await work.bide('call', url, 'tree=@index', '--table', table);
    expect([code, stderr]).toEqual([0, expect.not.stringContaining('Warning')]);
    const results = read('shared-results/results.csv');
    expect(results.match(/succeeded,shared/g)).toHaveLength(12);
    const jobs = await Promise.all(results.match(/[\da-f]{32}/g).map((key) => readRecord(stack, key)));
    expect(new Set(jobs.map(({ input }) => JSON.parse(input.json).files[0].object)).size).toBe(1);
  });

  it.concurrent('goes on after Ctrl-C, and starts no row twice', async () => {
    const trace = work.write('trace.txt', '');
    const gate = stack.gate();
    const table = work.write('long.csv', `n,gate\n1,\n2,${gate.path}\n3,${gate.path}\n4,\n4,\n`);
    const args = [
      'call',
      `${stack.url}/processes/Child`,
      `trace=${join(work.folder, trace)}`,
      '--table',
      table,
      '--concurrency',
      '2',
    ];
    const first = work.bide(...args);
    await eventually(() => read(trace)).toMatch(/^3 /m);
    first.child.kill('SIGINT');
    expect((await first).code).toBe(130);
    expect(read('long-results/results.csv')).toMatch(/succeeded.*running.*running.*not started/s);
    gate.open();
    expect((await work.bide(...args)).code).toBe(0);
    expect(read('long-results/results.csv').match(/(?<=succeeded,)\d+/g)).toEqual([
      '1',
      '4',
      '9',
      '16',
      '16',
    ]);
    expect(read(trace).match(/^\d/gm).sort()).toEqual(['1', '2', '3', '4', '4']);
  });
});
