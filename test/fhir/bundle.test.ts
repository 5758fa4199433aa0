import { MemoryRepository, FhirRouter, makeSimpleRequest } from '@medplum/fhir-router';
import { indexStructureDefinitionBundle } from '@medplum/core';
import { readJson } from '@medplum/definitions';
import { describe, expect, it } from 'vitest';
import {
  entriesOf,
  historyBundle,
  searchBundle,
  transactionBundle,
  transactionResponse,
} from '../../src/fhir/bundle.js';
import { deserialize, serialize } from '../../src/fhir/format.js';
import { withoutVersion, withVersion } from '../../src/fhir/meta.js';
import { modelOf } from '../../src/fhir/model.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { validate } from '../../src/fhir/validate.js';

const base = 'https://example.org/fhir';
const time = '2024-03-01T10:00:00.000Z';
const patient = { resourceType: 'Patient', id: 'p1', active: true };
const first = {
  type: 'Patient',
  id: 'p1',
  version: 1,
  updatedAt: Date.parse(time),
  resource: patient,
};
const deletion = { ...first, version: 2, resource: undefined };
const page = {
  id: 'b1',
  time,
  base,
  total: 7,
  links: { self: `${base}/Patient?a&b`, next: undefined },
};

describe.each(RELEASES)('in %s', (release) => {
  const transaction = transactionBundle(release, [patient], { id: 'b1', time, base });
  const history = historyBundle(release, [deletion, first], page);

  it.each(['json', 'xml'] as const)(
    'a transaction in %s puts each resource at its id',
    (format) => {
      const sent = deserialize(serialize(transaction, release, format), release);
      expect(entriesOf(sent, release)).toEqual([
        {
          resource: patient,
          fullUrl: `${base}/Patient/p1`,
          request: { method: 'PUT', url: 'Patient/p1' },
        },
      ]);
    },
  );

  it('a history shows a deletion', () => {
    const methods = entriesOf(history, release).map(({ request }) => request?.method);
    expect(methods).toEqual(['DELETE', 'PUT']);
  });

  it('every kind of bundle is valid and survives XML', () => {
    const response = transactionResponse(release, [{ ...first, created: true }], {
      id: 'b1',
      time,
    });
    const searches = [searchBundle(release, [first], page), searchBundle(release, [], page)];
    for (const bundle of [transaction, history, response, ...searches]) {
      expect(validate(bundle, modelOf(release))).toEqual([]);
      expect(deserialize(serialize(bundle, release, 'xml'), release)).toEqual(bundle);
    }
  });
});

describe('bundles', () => {
  it('give a search its total, links and versions', () => {
    expect(searchBundle('dstu2', [first], page)).toEqual({
      resourceType: 'Bundle',
      id: 'b1',
      type: 'searchset',
      total: 7,
      link: [{ relation: 'self', url: `${base}/Patient?a&b` }],
      entry: [
        {
          fullUrl: `${base}/Patient/p1`,
          resource: { ...patient, meta: { versionId: '1', lastUpdated: time } },
          search: { mode: 'match' },
        },
      ],
    });
  });

  it('carry the id and version of a DSTU1 resource in its entry', () => {
    const feed = JSON.parse(serialize(searchBundle('dstu1', [first], page), 'dstu1', 'json'));
    expect(feed.entry).toEqual([
      {
        title: 'Patient/p1',
        id: `${base}/Patient/p1`,
        link: [{ rel: 'self', href: `${base}/Patient/p1/_history/1` }],
        updated: time,
        content: { resourceType: 'Patient', active: true },
      },
    ]);
  });

  it('take a DSTU1 entry with a temporary id as a create', () => {
    const feed = {
      resourceType: 'Bundle',
      entry: [{ id: 'cid:1', content: { resourceType: 'Order' } }],
    };
    expect(entriesOf(feed, 'dstu1')[0].request).toEqual({ method: 'POST', url: 'Order' });
  });

  it('make an instant of a date', () => {
    const bundle = transactionBundle('r4', [], { id: 'b1', time: '2024-03-01' });
    expect(bundle.timestamp).toBe('2024-03-01T00:00:00.000Z');
  });

  it("leave one copy on Medplum's server, however often they are sent", async () => {
    indexStructureDefinitionBundle(readJson('fhir/r4/profiles-types.json'));
    indexStructureDefinitionBundle(readJson('fhir/r4/profiles-resources.json'));
    const repository = new MemoryRepository();
    const text = serialize(transactionBundle('r4', [patient], { id: 'b1', time }), 'r4', 'json');
    const send = () =>
      new FhirRouter().handleRequest(makeSimpleRequest('POST', '/', JSON.parse(text)), repository);
    await send();
    await send();
    expect(await repository.searchResources({ resourceType: 'Patient' })).toMatchObject([patient]);
  });
});

describe('versions', () => {
  it('are added and removed without touching the rest of meta', () => {
    const tagged = { ...patient, meta: { tag: [{ code: 'T' }] } };
    const versioned = withVersion(tagged, 'r4', 3, Date.parse(time));
    expect(versioned.meta).toEqual({ tag: [{ code: 'T' }], versionId: '3', lastUpdated: time });
    expect(withoutVersion(versioned)).toEqual(tagged);
    expect(withoutVersion(withVersion(patient, 'r4', 3, 0))).toStrictEqual(patient);
  });
});
