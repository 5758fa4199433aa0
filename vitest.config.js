import { defineConfig } from 'vitest/config';
import { FURTHER_TIERS } from './test/support/tiers.js';

const filesOf = (tier) => `test/**/*.${tier}.test.ts`;
const further = Object.keys(FURTHER_TIERS);

const project = (name, files) => ({
  test: {
    name,
    ...files,
    setupFiles: 'test/support/seed.ts',
    // Loading the source afresh for each file would double the time of a run.
    isolate: false,
    unstubEnvs: true,
    // Generous, because no test measures speed and many start a process or a database.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-setup.ts',
    // Many tests wait for a socket or a child process, which leaves their core free.
    maxWorkers: '150%',
    projects: [
      project('node', { include: ['test/**/*.test.ts'], exclude: further.map(filesOf) }),
      ...further.map((tier) => project(tier, { include: [filesOf(tier)] })),
    ],
  },
});
