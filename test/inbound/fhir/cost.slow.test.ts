/** A write costs what its size does, and never the product of two of its counts. */
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyWrite } from '../../../src/inbound/fhir/apply.js';
import { FhirUnitOfWork } from '../../../src/inbound/fhir/unit-of-work.js';
import { UNNAMED_AUTHOR } from '../../../src/inbound/fhir/write.js';
import { loadMapper } from '../../../src/mapping/load.js';
import { countingReads, DIMENSIONS, grown } from '../../support/grown-resources.js';
import { testIntake } from '../v2/support.js';

async function applying() {
  const context = {
    ...(await testIntake({ release: 'r4' })),
    mapper: loadMapper({ release: 'r4' }),
  };
  const author = { ...UNNAMED_AUTHOR, controlId: 'C1' };
  return (resources) => applyWrite(new FhirUnitOfWork(context, author, Date.now()), resources);
}

test('work grows no faster than the write and what it stores, whichever two counts grow', async () => {
  const apply = await applying();
  async function workPerByte(counts) {
    const resources = grown(counts);
    const counter = countingReads();
    const { applied } = await apply(resources.map(counter.watch));
    return counter.reads / JSON.stringify([resources, applied.entries]).length;
  }
  await fc.assert(
    fc.asyncProperty(fc.subarray(DIMENSIONS, { minLength: 2, maxLength: 2 }), async ([a, b]) => {
      const small = await workPerByte({ [a]: 8, [b]: 8 });
      expect((await workPerByte({ [a]: 32, [b]: 32 })) / small, `${a} by ${b}`).toBeLessThan(1.6);
    }),
    { numRuns: 25 },
  );
});

test('many orders that would each repeat a very large patient are refused', async () => {
  const resources = grown({ orders: 500 });
  resources[0].name = [{ family: 'x'.repeat(1_000_000) }];
  await expect((await applying())(resources)).rejects.toThrow(/over 20 times its size/);
});
