import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/build.ts',
    setupFiles: 'test/support/seed.ts',
    isolate: false,
    maxWorkers: '150%',
    // Generous, because no test measures speed and many start a process or a database.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
