import { FURTHER_TIERS } from './tiers.js';

/** Builds dist/, which worker threads and spawned commands run from. Ends by naming what did not run. */
export default async function setup({ vitest }) {
  await import('../../scripts/build.js');
  // Every Node process would parse these certificates at its start, and no test needs them.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const chosen = vitest.projects.map(({ name }) => name);
  const leftOut = Object.entries(FURTHER_TIERS).filter(([tier]) => !chosen.includes(tier));
  return () => {
    if (leftOut.length === 0) return;
    console.log('These tiers were left out:');
    for (const [tier, needs] of leftOut) console.log(`  ${tier.padEnd(9)} ${needs}`);
    console.log('"npm run test:all" runs every tier; add "-- --project NAME" for one.');
  };
}
