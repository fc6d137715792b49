import { defineService, z } from 'bide';
import { behave } from './behaviours.ts';

export default defineService({
  name: 'Probe',
  description: 'Behaves, or misbehaves, as it is told.',
  input: {
    how: z.string(),
    trace: z.string().default('/dev/null'),
    n: z.number().default(1),
    gate: z.string().optional(),
  },
  output: { result: z.string() },
  retries: 2,
  work: behave,
});
