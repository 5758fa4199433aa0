/**
 * The tiers of tests that `npm test` leaves out, each with what it needs. A test file joins one by
 * its name, such as `store.postgres.test.ts`. Every other file is in the tier `node`.
 */
export const FURTHER_TIERS = {
  slow: 'needs only Node, and ten minutes: the commands as processes, CQL, kills and large inputs',
  postgres: 'needs PostgreSQL\'s "initdb" and "postgres"; it starts its own servers',
  browser: 'needs Chromium on the PATH, or in CHROMIUM_PATH',
};
