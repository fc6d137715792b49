// The tests start hundreds of processes that load the same modules. They share what Node compiles, for one run.
import { rmSync } from 'node:fs';
import { temporaryFolder } from './stack.ts';

export default function setUp() {
  const folder = temporaryFolder();
  process.env.TEST_COMPILE_CACHE = folder;
  return () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
