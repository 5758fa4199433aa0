// Reads the test messages and converts them, as `convert` does.
import { createReadStream } from 'node:fs';
import { readdir, readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { BridgeError } from '../../dist/common/problem.js';
import { convertMessage } from '../../dist/mapping/convert.js';
import { loadMapper } from '../../dist/mapping/load.js';
import { splitMessages } from '../../dist/v2/file.js';
import { parse } from '../../dist/v2/parse.js';
import { segmentsOf } from './plain-v2.js';

const NOT_MESSAGES = /^(LICENCES|MANIFEST)/;
/** The message types of HL7's chapters 4 and 7 that carry an order, an answer to one or a result. */
const ABOUT_ORDERS =
  /^(OM[BDGILNPS]|OR[BDFGILMNPRSU]|OP[LR]|OS[RU]|OUL|R(DE|DS|GV|AS|R[ADEG])|B(PS|TS|RP|RT))$/;

export async function readCorpus(folder) {
  const entries = await readdir(folder, { recursive: true, withFileTypes: true });
  const names = entries
    .filter((entry) => entry.isFile())
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .filter((name) => !NOT_MESSAGES.test(name));
  const files = [];
  for (const name of names.sort()) files.push({ name, items: await itemsOf(join(folder, name)) });
  return files;
}

/** A file that gives no message stands as one item, so that what it holds is judged too. */
async function itemsOf(path) {
  const items = [];
  let error = new BridgeError(100, 'there is no v2 message in it');
  try {
    for await (const item of splitMessages(createReadStream(path), { warn() {} })) items.push(item);
    if (items.length > 0) return items;
  } catch (thrown) {
    error = thrown;
  }
  return [...items, { number: items.length + 1, bytes: await readFile(path), error }];
}

/** For each message its `name` and `bytes`, and either `bundle` and `resources` or `error`. */
export function convertAll(files, release, tableOptions = {}) {
  const mapper = loadMapper({ release, ...tableOptions });
  return files.flatMap((file) =>
    file.items.map(({ number, bytes, charset, error }) => {
      const name = `${file.name}, message ${number}`;
      if (error !== undefined) return { name, bytes, error };
      try {
        return { name, bytes, ...convertMessage(mapper, parse(bytes, { charset })) };
      } catch (thrown) {
        return { name, bytes, error: thrown };
      }
    }),
  );
}

export function checkOutcomes(outcomes) {
  const failures = outcomes.flatMap(({ name, bytes, error }) => {
    if (error === undefined) return [];
    if (!(error instanceof BridgeError)) return [`${name}: crashed: ${error.stack}`];
    if (!error.reason) return [`${name}: refused with no cause`];
    return holdsOrder(bytes) ? [`${name}: holds an order, but: ${error.reason}`] : [];
  });
  return { checked: outcomes.length, failures };
}

function holdsOrder(bytes) {
  const segments = segmentsOf(bytes);
  const type = segments.find(({ id }) => id === 'MSH')?.fields[9]?.[0][0] ?? '';
  const hasOrder = segments.some(({ id }) => id === 'ORC' || id === 'OBR');
  return hasOrder && ABOUT_ORDERS.test(type.trim().toUpperCase());
}
