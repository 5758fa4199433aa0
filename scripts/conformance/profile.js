// The 0.4.0 profile of OrderResponse states a v2 source for each element. The tables must read them.
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { loadMapper } from '../../dist/mapping/load.js';

const PAGE = 'pages/0.4.0-OrderResponse-profile-json.txt';
const PATH_OR_MAP = /"path": "OrderResponse\.(\w+)|"identity": "v2",\s*"map": "([^"]*)"/g;
/** ORC-19.9, ORC-2 or RXE. */
const V2_NAME = /\b(?:[A-Z]{3}-\d+(?:\.\d+)?|(?:OB|PR|RX|BP|BT)[A-Z])\b/g;

export async function checkProfile(fhirFolder) {
  const { plan } = loadMapper({ release: '0.4.0' });
  const { rows } = plan.resources.find(({ name }) => name === 'OrderResponse').shape;
  const stated = statedIn(await readFile(join(fhirFolder, PAGE), 'utf8'));
  const failures = stated.flatMap(([element, name]) => {
    const own = rows.filter(
      ({ anchor }) => (anchor.element.choice ?? anchor.element.name) === element,
    );
    const isRead = own
      .flatMap((row) => pathsOf(row, plan))
      .some((path) => path === name || path.startsWith(`${name}${name.includes('-') ? '.' : '-'}`));
    return isRead ? [] : [`no row for OrderResponse.${element} reads ${name}`];
  });
  return { checked: stated.length, failures };
}

/** Pairs of an element and a field or segment, each once. */
function statedIn(page) {
  const pairs = new Set();
  let element;
  for (const [, path, map] of page.matchAll(PATH_OR_MAP)) {
    element = path ?? element;
    for (const name of map?.match(V2_NAME) ?? []) pairs.add(`${element} ${name}`);
  }
  return [...pairs].map((pair) => pair.split(' '));
}

/** The parts of an order that a report is made of; any other link is followed one step only. */
const FOLLOWED_FURTHER = ['observation'];

/** What a row reads: itself, through the status rules, and in the resource that it links to. */
function pathsOf({ producer }, plan, linked = []) {
  if (producer.kind === 'elements') {
    return producer.shape.rows.flatMap((row) => pathsOf(row, plan, linked));
  }
  if (producer.kind === 'follow') {
    return producer.tables
      .filter((table) => !linked.includes(table))
      .filter(({ per }) => linked.length === 0 || FOLLOWED_FURTHER.includes(per))
      .flatMap((table) =>
        table.shape.rows.flatMap((row) => pathsOf(row, plan, [...linked, table])),
      );
  }
  const paths = (producer.source ?? []).flatMap(({ paths }) => paths.map(({ path }) => path));
  const isStatus = paths.some(({ text }) => text === '$status');
  const ruled = isStatus
    ? plan.statusRules.flatMap(({ when }) => when.flat().map(({ path }) => path))
    : [];
  return [...paths, ...ruled].map(({ text }) => text.replace(/\(.*\)/, ''));
}
