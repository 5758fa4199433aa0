import { expect, test } from 'vitest';
import { modelOf } from '../../src/fhir/model.js';
import { RELEASES } from '../../src/fhir/resource.js';
import { validate } from '../../src/fhir/validate.js';
import { testBridge } from '../support/bridge.js';
import { minute, result } from '../support/messages.js';

const withDocument = (content: string, type = 'application^pdf', more = {}) =>
  `${result(more)}OBX|2|ED|PDF^Report^L||^${type}^Base64^${btoa(content)}||||||F\r`;

async function documentUrl(bridge, init?: RequestInit): Promise<string> {
  const { entry } = await (await bridge.get('/fhir/DiagnosticReport', init)).json();
  return (entry[0].resource ?? entry[0].content).presentedForm[0].url;
}

test.each(RELEASES)(
  'in %s a document is a file and a Binary, and keeps its address',
  async (fhir) => {
    const bridge = await testBridge({ fhir });
    await bridge.send(withDocument('%PDF-1.4 first'));
    const url = await documentUrl(bridge);
    const binary = await (await bridge.get(`${url}?_format=json`)).json();
    expect(atob(binary.data ?? binary.content)).toBe('%PDF-1.4 first');
    expect(validate(binary, modelOf(fhir))).toEqual([]);
    expect(await (await bridge.get(`${url}?_format=xml`)).text()).toContain(btoa('%PDF-1.4 first'));

    await bridge.send(withDocument('%PDF-1.4 second', undefined, { status: 'C', at: minute(50) }));
    const browser = { headers: { accept: 'text/html,application/xml;q=0.9,*/*;q=0.8' } };
    const file = async (address: string) => (await bridge.get(address, browser)).text();
    expect([await file(url), await file(await documentUrl(bridge))]).toEqual([
      '%PDF-1.4 first',
      '%PDF-1.4 second',
    ]);
    expect((await bridge.get(`${url}9`)).status).toBe(404);
  },
);

test('a document needs the scope of its report, and HTML is only ever a download', async () => {
  const tokens = ['DiagnosticReport', 'Observation'].map((name) => ({
    name,
    token: `${name}-0123456789`,
    scopes: [`system/${name}.rs`, 'system/Binary.r'],
  }));
  const [reports, results] = tokens.map(({ token }) => ({
    headers: { authorization: `Bearer ${token}` },
  }));
  const bridge = await testBridge({ fhir: 'r4', http: { tokens } });
  await bridge.send(withDocument('<html><script>alert(1)</script></html>', 'text^html'));
  const url = await documentUrl(bridge, reports);
  expect((await bridge.get(url, results)).status).toBe(403);
  expect((await bridge.get(url, reports)).headers.get('content-disposition')).toBe('attachment');
});
