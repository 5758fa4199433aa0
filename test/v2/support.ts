import fc from 'fast-check';
import { BridgeError } from '../../src/common/problem.js';
import { splitMessages } from '../../src/v2/file.js';

export const msh = ({ id = '1', version = '2.5.1', charset = '', facility = 'NORTH' } = {}) =>
  `MSH|^~\\&|CPOE|${facility}|LIS|LAB|20260105083000||ORM^O01|${id}|P|${version}` +
  (charset === '' ? '' : `||||||${charset}`);

export const lines = (...segments) => segments.map((segment) => `${segment}\r`).join('');

export const order = (id = '1') => lines(msh({ id }), `PID|1||P${id}||Doe^Jane`, `ORC|NW|O${id}`);

export const xmlOrder = (id = '1', body = '') =>
  `<ORM_O01 xmlns="urn:hl7-org:v2xml">
  <MSH><MSH.1>|</MSH.1><MSH.2>^~\\&amp;</MSH.2><MSH.10>${id}</MSH.10></MSH>
  ${body}
</ORM_O01>`;

/** The `BridgeError` that an action throws. */
export function refusal(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof BridgeError) return error;
    throw error;
  }
  throw new Error('nothing was thrown');
}

export async function split(input, options = {}) {
  const chunks = Array.isArray(input) ? input : [Buffer.from(input)];
  const warnings = [];
  const items = [];
  const warn = (problem) => warnings.push(problem);
  for await (const item of splitMessages(chunks, { ...options, warn })) items.push(item);
  return { items, warnings };
}

/** MSH-1 followed by an MSH-2 of three, four or five characters. */
export const anyDelimiters = fc.oneof(
  fc.constantFrom('|^~\\&', '|^~\\&#', '|^~\\', '|^~&', '^~|\\&'),
  fc
    .shuffledSubarray([...'|^~\\&#@!$%*.-+]"'], { minLength: 4, maxLength: 6 })
    .map((marks) => marks.join('')),
);

export const anyText = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({
    unit: fc.constantFrom(
      ...'|^~\\&#@. \t\r\n"\x0b\x1c\x1b\0\uffffaFXé漢',
      '""',
      '\\.br\\',
      '\\X41\\',
      'MSH|^~\\&|',
    ),
  }),
);
