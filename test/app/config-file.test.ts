import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readConfigFile } from '../../src/app/config-file.js';
import { temporaryFolder } from '../support/bridge.js';

const TEXT = 'fhir: r4\nsenders:\n  - facility: MALMÖ\n';

function read(bytes) {
  const file = join(temporaryFolder(), 'bridge.yaml');
  writeFileSync(file, bytes);
  return readConfigFile(file);
}

test.each([
  ['UTF-8 with a byte-order mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16, as PowerShell writes it', Buffer.from(`\ufeff${TEXT}`, 'utf16le')],
  ['big-endian UTF-16 with no mark', Buffer.from(TEXT, 'utf16le').swap16()],
  ['lines that end in CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
])('a config file is read alike in %s', (_, bytes) => {
  const { values, lineOf } = read(bytes);
  expect(values).toEqual({ fhir: 'r4', senders: [{ facility: 'MALMÖ' }] });
  expect(lineOf(['senders', 0, 'facility'])).toBe(3);
});

test.each([
  ['a code page', Buffer.from(TEXT, 'latin1'), /bridge.yaml:3: .*save the file as UTF-8/],
  ['a no-break space', TEXT.replace(' ', '\u00a0'), /bridge.yaml:1: .*no-break space/],
])('%s is refused, with its line and what to do', (_, bytes, message) => {
  expect(() => read(bytes)).toThrow(message);
});
