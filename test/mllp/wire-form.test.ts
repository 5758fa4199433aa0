import { expect, test } from 'vitest';
import { wireForm } from '../../src/mllp/wire-form.js';
import { splitMessages } from '../../src/v2/file.js';

const MSH = 'MSH|^~\\&|A|B|C|D|20260314||ORM^O01|1|P|2.5.1';

async function onTheWire(saved) {
  const { value } = await splitMessages([saved], { warn() {} }).next();
  return wireForm(value);
}

test.each([
  ['LF', `${MSH}\nPID|1\n`, `${MSH}\rPID|1\r`],
  ['CRLF and blank lines', `${MSH}\r\n\r\nPID|1\r\n\r\n`, `${MSH}\rPID|1\r`],
  ['mixed line ends and none at the end', `${MSH}\rPID|1\nORC|NW`, `${MSH}\rPID|1\rORC|NW\r`],
  ['a comment', `${MSH}\nPID|1\n# The next one fails\n`, `${MSH}\rPID|1\r`],
  ['LF inside a field', `${MSH}\rNTE|1||one\ntwo\r`, `${MSH}\rNTE|1||one\ntwo\r`],
  ['Latin-1', `${MSH}\nPID|1||||M\xfcller\n`, `${MSH}\rPID|1||||M\xfcller\r`],
])('a file with %s goes out with CR after each segment', async (_, saved, sent) => {
  expect((await onTheWire(Buffer.from(saved, 'latin1'))).toString('latin1')).toBe(sent);
});

test.each([
  ['', 'Nováková č'],
  ['||||||UNICODE UTF-16', 'Novak'],
])('UTF-16 goes out as UTF-8, and MSH-18 says so (%j)', async (label, name) => {
  const saved = Buffer.from(`\ufeff${MSH}${label}\r\nPID|1||||${name}\r\n`, 'utf16le');
  expect(`${await onTheWire(saved)}`).toBe(`${MSH}||||||UNICODE UTF-8\rPID|1||||${name}\r`);
});

test('v2.xml goes out with pipes', async () => {
  const xml = `<?xml version="1.0"?><ORM_O01 xmlns="urn:hl7-org:v2xml">
    <MSH><MSH.1>|</MSH.1><MSH.2>^~\\&amp;</MSH.2><MSH.10>7</MSH.10></MSH>
    <ORC><ORC.1>NW</ORC.1></ORC></ORM_O01>`;
  expect(`${await onTheWire(Buffer.from(xml))}`).toBe('MSH|^~\\&||||||||7\rORC|NW\r');
});
