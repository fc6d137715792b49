import { join } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** These wait for leases and timeouts, so they would leave the machine idle at the end of a run. */
const WAITING = /(recovery|faults|aws|long-work|stack)\.test/;

/**
 * MCP's conformance suite gives a reply half a second, Clustal Omega's threads spin for each other on a busy machine,
 * and Podman must not remove an image during another file's build.
 */
const ALONE = ['mcp', 'programs', 'images'].map((name) => `tests/interop/${name}.test.ts`);

class LongWaitsFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).toSorted((a, b) => WAITING.test(b.moduleId) - WAITING.test(a.moduleId));
  }
}

export default defineConfig({
  resolve: {
    alias: [
      { find: /^bide$/, replacement: join(import.meta.dirname, 'lib/index.ts') },
      { find: 'bide/testing', replacement: join(import.meta.dirname, 'lib/testing.ts') },
    ],
  },
  test: {
    testTimeout: 180_000,
    hookTimeout: 180_000,
    sequence: { sequencer: LongWaitsFirst },
    maxConcurrency: 8,
    env: { AWS_EC2_METADATA_DISABLED: 'true', BIDE_CONTAINERS: 'none' },
    globalSetup: 'tests/support/global-setup.ts',
    projects: [
      {
        extends: true,
        test: {
          name: 'tests',
          include: ['tests/**/*.test.ts', 'services/*/*.test.ts'],
          exclude: ['tests/interop/**'],
          // One more than CI has cores, since some files mostly wait.
          maxWorkers: 3,
          // Or each file would load Bide and the SDK again.
          isolate: false,
        },
      },
      {
        extends: true,
        test: {
          name: 'interop',
          include: ['tests/interop/*.test.ts'],
          exclude: ALONE,
          maxWorkers: 2,
          sequence: { groupOrder: 1 },
        },
      },
      {
        extends: true,
        test: { name: 'interop-alone', include: ALONE, maxWorkers: 1, sequence: { groupOrder: 2 } },
      },
    ],
  },
});
