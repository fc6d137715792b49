import { command, defineService, z } from 'bide';

const box = z.object({ bbox: z.array(z.number()).min(4).max(6), crs: z.string().optional() });
const probe = z.object({ object: z.string(), value: z.number().default(1), href: z.string().optional() });

export default defineService({
  name: 'Shapes',
  description: 'Passes objects through a program.',
  input: {
    area: box,
    probe: probe.optional(),
    probes: z.array(probe),
    free: z.record(z.string(), z.unknown()).optional(),
  },
  output: { area: box, probe: probe.optional(), probes: z.array(probe) },
  work: command({
    program: 'sh',
    args: ({ area, probe, probes }) => [
      '-c',
      'printf "area %s\\n%s\\n" "$0" "$2" >&2; printf %s "$1" >list.json',
      area,
      JSON.stringify(probes, null, 2),
      [probe && `probe ${JSON.stringify(probe)}`],
      probes.map(({ object }) => object),
    ],
    outputs: {
      area: { pattern: /^area (.*)/ },
      probe: { pattern: /^probe (.*)/ },
      probes: { file: 'list.json' },
    },
  }),
});
