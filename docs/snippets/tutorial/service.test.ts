import { readFileSync } from 'node:fs';
import { runService } from 'bide/testing';
import { expect, it } from 'vitest';
import align from './service.ts';

it('puts a gap where a residue is missing', { timeout: 600_000 }, async () => {
  await using run = await runService(align, { sequences: 'two.fa' });
  expect(readFileSync(run.outputs.alignment, 'utf8')).toContain('MKVLAW-GHEDC');
});
