import { expect, test } from 'vitest';
import { allowList } from '../../src/mllp/allow.js';

test.each([
  ['192.0.2.7', true],
  ['192.0.2.8', false],
  ['198.51.100.127', true],
  ['198.51.100.128', false],
  ['::ffff:198.51.100.1', true],
  ['::ffff:203.0.113.1', false],
  ['2001:db8:1::5', true],
  ['2001:db8:2::5', false],
  ['', false],
])('whether %j is allowed is %s', (address, allowed) => {
  expect(allowList(['192.0.2.7', '198.51.100.0/25', '2001:db8:1::/48'])(address)).toBe(allowed);
});

test.each(['lab.example', '192.0.2.0/33', '192.0.2.0/', '::1/129', ''])(
  'the entry %j is refused by name',
  (entry) => expect(() => allowList([entry])).toThrow(`"${entry}" is not an IP address`),
);
