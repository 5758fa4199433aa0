import { describe, expect, it } from 'vitest';
import { deserialize, readResources, serialize } from '../../src/fhir/format.js';

const task = { resourceType: 'Task', description: 'Zoë €} <?xml ' };
const json = JSON.stringify(task);
const xmlIn = (encoding) =>
  `<?xml version="1.0" encoding="${encoding}"?>\n<Task xmlns="http://hl7.org/fhir">` +
  '<!-- <?xml ?> --><description value="Zoë €} &lt;?xml "/></Task>';

describe('deserialize', () => {
  it.each([
    ['UTF-8', Buffer.from(json)],
    ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${json}\r\n`)],
    ['UTF-16LE', Buffer.from(`\ufeff${json}`, 'utf16le')],
    ['UTF-16BE with no mark', Buffer.from(xmlIn('UTF-16'), 'utf16le').swap16()],
    ['declared Windows-1252', Buffer.from(xmlIn('windows-1252').replace('€', '\x80'), 'latin1')],
    ['UTF-8 that still declares UTF-16', Buffer.from(xmlIn('utf-16'))],
    ['XML after blank lines', `\n\n${xmlIn('UTF-8')}`],
  ])('reads %s', (_, input) => {
    expect(deserialize(input, 'r4')).toEqual(task);
  });

  it.each([
    ['', 'the input is empty'],
    ['MSH|^~', 'expected FHIR as JSON or XML, but it starts with "MSH|^~"'],
    ['{"id":"1"}', 'it has no "resourceType"'],
    [json + json, 'expected one resource, but found 2'],
    [Buffer.from('{\n"a":"\xe9"}', 'latin1'), 'line 2: the bytes are not valid UTF-8'],
    [Buffer.from(xmlIn('runes')), 'the character set "runes" is unknown'],
  ])('says why it cannot read %j', (input, message) => {
    expect(() => deserialize(input, 'r4')).toThrow(message);
  });
});

describe('readResources', () => {
  const pretty = (format) => serialize(task, 'r4', format, { pretty: true });

  it.each([
    ['NDJSON', `${json}\r\n\r\n${json}\r\n`],
    ['an array', `[${json},${json}]`],
    ['pretty JSON documents', `${pretty('json')}\n${pretty('json')}`],
    ['XML documents', `${pretty('xml')}\n${pretty('xml')}\n`],
  ])('reads each resource of %s', (_, text) => {
    expect(readResources(text, 'r4')).toEqual([task, task]);
  });

  it('counts lines through the whole file', () => {
    expect(() => readResources(`${json}\n\n{"a":}\n`, 'r4')).toThrow('line 3: not valid JSON');
  });
});

describe('serialize', () => {
  it('leaves the id out of DSTU1 alone', () => {
    const order = { resourceType: 'Order', id: 'o1' };
    expect(serialize(order, 'dstu1', 'json')).toBe('{"resourceType":"Order"}');
    expect(serialize(order, '0.4.0', 'json')).toBe('{"resourceType":"Order","id":"o1"}');
  });
});
