import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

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
    // Each file runs a whole stack of its own.
    maxWorkers: 2,
    maxConcurrency: 8,
    env: { AWS_EC2_METADATA_DISABLED: 'true', BIDE_CONTAINERS: 'none' },
    globalSetup: 'tests/support/compile-cache.ts',
    projects: [
      {
        extends: true,
        test: {
          name: 'tests',
          include: ['tests/**/*.test.ts', 'services/*/*.test.ts'],
          exclude: ['tests/interop/**'],
        },
      },
      { extends: true, test: { name: 'interop', include: ['tests/interop/*.test.ts'] } },
    ],
  },
});
