/** FHIR search over the loaded modules. They are few, so each is tested in memory. */
import type { Element } from '../../fhir/resource.js';
import {
  atParameter,
  checkModifier,
  checkUnchained,
  findParameter,
  fold,
  parseAlternatives,
  parseKey,
  parseString,
  parseToken,
  unescape,
  type Token,
} from '../../fhir/search/syntax.js';
import { textOf } from '../../fhir/values.js';
import { textsIn, valuesIn } from '../elements.js';
import type { Catalogue, Module } from './catalogue.js';

type Test = (module: Module) => boolean;

interface Parameter {
  readonly name: string;
  readonly type: 'token' | 'string' | 'uri';
  readonly modifiers?: readonly string[];
  /** Reads one value of the parameter. */
  readonly parse: (value: string, modifier?: string) => Test;
}

const PARAMETERS: readonly Parameter[] = [
  { name: '_id', type: 'token', parse: equalTo(({ resource }) => resource.id) },
  { name: 'identifier', type: 'token', parse: identifierTest },
  { name: 'status', type: 'token', parse: codeTest('status') },
  { name: 'version', type: 'token', parse: codeTest('version') },
  { name: 'url', type: 'uri', parse: equalTo(({ metadata }) => metadata.url) },
  { name: 'topic', type: 'token', modifiers: ['text'], parse: topicTest },
  stringParameter('name'),
  stringParameter('title'),
  stringParameter('description'),
];

/** The parameters, as the CapabilityStatement lists them. */
export const MODULE_SEARCH_PARAMETERS = PARAMETERS.map(({ name, type }) => ({ name, type }));

/**
 * The modules of a type that meet all the criteria, by id. Where several versions of one match, it
 * gives the version that a read gives, else the newest.
 */
export function searchModules(
  catalogue: Catalogue,
  type: string,
  criteria: readonly (readonly [string, string])[],
  now: number,
): Module[] {
  const tests = criteria.map(([key, value]) => atParameter(key, () => testOf(type, key, value)));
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

function testOf(type: string, keyText: string, value: string): Test {
  const key = parseKey(keyText);
  const { modifiers, parse } = findParameter(type, PARAMETERS, key.name);
  checkModifier(key, modifiers);
  checkUnchained(key);
  const tests = parseAlternatives(value).map((each) => parse(each, key.modifier));
  return (module) => tests.some((test) => test(module));
}

function equalTo(read: (module: Module) => string | undefined): Parameter['parse'] {
  return (value) => (module) => read(module) === unescape(value);
}

/** A plain code has no system. */
function codeTest(name: 'status' | 'version'): Parameter['parse'] {
  return (value) => {
    const token = parseToken(value);
    return ({ metadata }) => hasToken([{ code: metadata[name] }], 'code', token);
  };
}

function identifierTest(value: string): Test {
  const token = parseToken(value);
  return ({ metadata }) => hasToken(metadata.identifiers, 'value', token);
}

function hasToken(elements: readonly Element[], key: string, { system, code }: Token): boolean {
  return elements.some(
    (element) =>
      (system === undefined || (textOf(element.system) ?? '') === system) &&
      (code === undefined || element[key] === code),
  );
}

function stringParameter(name: 'name' | 'title' | 'description'): Parameter {
  const parse: Parameter['parse'] = (value, modifier) => {
    const matches = stringTest(value, modifier);
    return ({ metadata }) => matches(metadata[name] ?? '');
  };
  return { name, type: 'string', modifiers: ['exact', 'contains'], parse };
}

function stringTest(value: string, modifier?: string): (text: string) => boolean {
  if (modifier === 'exact') return (text) => text === unescape(value);
  const wanted = parseString(value);
  return (text) =>
    modifier === 'contains' ? fold(text).includes(wanted) : fold(text).startsWith(wanted);
}

function topicTest(value: string, modifier?: string): Test {
  const textsOf = ({ metadata }: Module): string[] =>
    ['text', 'coding.display'].flatMap((path) => textsIn([...metadata.topics], path));
  if (modifier === 'text') {
    const matches = stringTest(value);
    return (module) => textsOf(module).some(matches);
  }
  const token = parseToken(value);
  // Most topics have no code, so a topic's whole text counts as one.
  return (module) =>
    hasToken(valuesIn([...module.metadata.topics], 'coding') as Element[], 'code', token) ||
    textsOf(module)
      .map(fold)
      .includes(fold(unescape(value)));
}
