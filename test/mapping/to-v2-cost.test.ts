/** The way back costs what its input's size does, and never the product of two of its counts. */
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { toV2 } from '../../src/index.js';
import { countingReads, DIMENSIONS, grown } from '../support/grown-resources.js';

function readsOf(resources) {
  const counter = countingReads();
  const entry = resources.map((resource) => ({ resource: counter.watch(resource) }));
  const { messages } = toV2({ resourceType: 'Bundle', type: 'collection', entry }, { fhir: 'r4' });
  return { reads: counter.reads, written: messages.join('').length };
}

it('work grows no faster than the input and the messages do, whichever two counts grow', () => {
  fc.assert(
    fc.property(fc.subarray(DIMENSIONS, { minLength: 2, maxLength: 2 }), (pair) => {
      const [small, large] = [8, 32].map((count) => {
        const resources = grown(Object.fromEntries(pair.map((name) => [name, count])));
        const { reads, written } = readsOf(resources);
        return reads / (JSON.stringify(resources).length + written);
      });
      expect(large / small, pair.join(' by ')).toBeLessThan(1.6);
    }),
    { numRuns: 25 },
  );
});

it('messages that would repeat a long note under each of many reports are refused', () => {
  const resources = grown({ reports: 300 });
  resources.find(({ resourceType }) => resourceType === 'ServiceRequest').note = [
    { text: 'x'.repeat(500_000) },
  ];
  const bundle = { resourceType: 'Bundle', entry: resources.map((resource) => ({ resource })) };
  expect(() => toV2(bundle, { fhir: 'r4' })).toThrow(/over 20 times its size/);
});
