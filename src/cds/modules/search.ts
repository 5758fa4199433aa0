/** FHIR search over the loaded modules. */
import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Element } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import { textsIn, valuesIn } from '../elements.js';
import type { Catalogue, Module } from './catalogue.js';

type Test = (module: Module, value: string, modifier: string | undefined) => boolean;

interface Parameter {
  readonly type: 'token' | 'string' | 'uri';
  readonly modifiers: readonly string[];
  readonly test: Test;
}

const PARAMETERS = new Map<string, Parameter>([
  ['_id', token(({ resource }, value) => resource.id === unescaped(value))],
  ['identifier', token(({ metadata }, value) => hasToken(metadata.identifiers, 'value', value))],
  ['status', token(({ metadata }, value) => metadata.status === unescaped(value))],
  ['version', token(({ metadata }, value) => metadata.version === unescaped(value))],
  ['url', { ...token(({ metadata }, value) => metadata.url === unescaped(value)), type: 'uri' }],
  ['topic', { type: 'token', modifiers: ['text'], test: hasTopic }],
  ['name', text('name')],
  ['title', text('title')],
  ['description', text('description')],
]);

export const MODULE_SEARCH_PARAMETERS = [...PARAMETERS].map(([name, { type }]) => ({ name, type }));

/** Of the matches with one id, the version that a read gives, else the newest. */
export function searchModules(
  catalogue: Catalogue,
  type: string,
  criteria: readonly (readonly [string, string])[],
  now: number,
): Module[] {
  const tests = criteria.map(([name, values]) => testOf(name, values));
  const found = catalogue.modules.filter(
    (module) => module.resource.resourceType === type && tests.every((test) => test(module)),
  );
  const byId = new Map<string, Module>();
  for (const module of found) {
    const { id } = module.resource;
    if (!byId.has(id) || catalogue.find(type, id, now) === module) byId.set(id, module);
  }
  return [...byId.values()].sort((a, b) => (a.resource.id < b.resource.id ? -1 : 1));
}

function testOf(key: string, values: string): (module: Module) => boolean {
  const [name = '', modifier] = key.split(':');
  const parameter = PARAMETERS.get(name);
  if (parameter === undefined) {
    throw new BridgeError(
      103,
      `unknown parameter ${quote(name)}${suggest(name, PARAMETERS.keys())}`,
    );
  }
  if (modifier !== undefined && !parameter.modifiers.includes(modifier)) {
    throw new BridgeError(103, `${name} takes no modifier ${quote(modifier)}`);
  }
  if (values === '') throw new BridgeError(102, `${name} has no value`);
  const alternatives = values.split(/(?<!\\),/);
  return (module) => alternatives.some((value) => parameter.test(module, value, modifier));
}

function token(test: Test): Parameter {
  return { type: 'token', modifiers: [], test };
}

function text(name: 'name' | 'title' | 'description'): Parameter {
  const test: Test = ({ metadata }, value, modifier) =>
    matchesText(metadata[name] ?? '', unescaped(value), modifier);
  return { type: 'string', modifiers: ['exact', 'contains'], test };
}

function unescaped(value: string): string {
  return value.replace(/\\(.)/g, '$1');
}

function folded(value: string): string {
  return value.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
}

function matchesText(stated: string, value: string, modifier: string | undefined): boolean {
  if (modifier === 'exact') return stated === value;
  const at = folded(stated).indexOf(folded(value));
  return modifier === 'contains' ? at !== -1 : at === 0;
}

function hasToken(elements: readonly Element[], key: string, value: string): boolean {
  const [code, system] = value
    .split(/(?<!\\)\|/)
    .map(unescaped)
    .reverse();
  return elements.some(
    (element) =>
      (system === undefined || (textOf(element.system) ?? '') === system) &&
      (code === '' || element[key] === code),
  );
}

/** Most topics have no code, so a topic's whole text counts as one. */
function hasTopic({ metadata }: Module, value: string, modifier: string | undefined): boolean {
  const topics = [...metadata.topics];
  const texts = [...textsIn(topics, 'text'), ...textsIn(topics, 'coding.display')];
  const wanted = unescaped(value);
  if (modifier === 'text') return texts.some((each) => matchesText(each, wanted, undefined));
  const codings = valuesIn(topics, 'coding') as Element[];
  return hasToken(codings, 'code', value) || texts.map(folded).includes(folded(wanted));
}
