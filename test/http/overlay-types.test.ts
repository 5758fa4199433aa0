import { expect, test } from 'vitest';
import { tables } from '../replay/support.js';
import { testBridge } from '../support/bridge.js';
import { order } from '../support/messages.js';

const FLAGS = `
Flag:
  per: ZFL
  always: yes
  id: [ZFL-1]
  within: patient
  elements:
    identifier.value: ZFL-1
    status: { value: active }
    code: { from: ZFL-2, as: CodeableConcept }
    subject: { link: Patient }
`;

test('a type that an overlay adds is read, searched and written like any other', async () => {
  const bridge = await testBridge({ fhir: 'r4', mappings: tables(FLAGS) });
  await bridge.send(`${order()}ZFL|F7|FALL^Risk of falls^L\r`);
  const [flag] = await bridge.search('Flag?identifier=F7&subject:Patient.identifier=1001');
  expect(flag).toMatchObject({ code: { coding: [{ code: 'FALL' }] } });
  expect(await bridge.fhir(`Flag/${flag.id}`)).toEqual(flag);
  expect(await bridge.search(`${flag.subject.reference}/Flag`)).toEqual([flag]);
  const [rest] = (await bridge.fhir('metadata')).rest;
  expect(rest.resource.map(({ type }) => type)).toContain('Flag');

  const entry = [
    {
      resource: { ...flag, status: 'inactive' },
      request: { method: 'PUT', url: `Flag/${flag.id}` },
    },
    { resource: flag, request: { method: 'POST', url: 'Flag', ifNoneExist: 'identifier=F8' } },
  ];
  const { status } = await bridge.get('/fhir', {
    method: 'POST',
    headers: { 'content-type': 'application/fhir+json' },
    body: JSON.stringify({ resourceType: 'Bundle', type: 'transaction', entry }),
  });
  expect(status).toBe(200);
  expect(await bridge.search('Flag?status=inactive')).toMatchObject([{ id: flag.id }]);
});
