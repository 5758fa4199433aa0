/** One token, reference or string parameter of a search, as the matches that it allows. */
import { BridgeError, quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Release } from '../resource.js';
import { throughRequest } from './compartments.js';
import { fieldsOf, searchParameters, storedTypes, targetsOf, type Field } from './definitions.js';
import type { Match } from './query.js';
import {
  ANY_TOKEN,
  referenceValue,
  splitReference,
  stringValue,
  systemDetail,
  tokenValue,
} from './terms.js';

export interface Context {
  readonly release: Release;
  readonly base?: string;
}

/** Splits at each separator that has no backslash before it. The pieces keep their escapes. */
export function splitEscaped(text: string, separator: ',' | '|'): string[] {
  const pieces: string[] = [];
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === separator) {
      pieces.push(text.slice(start, at));
      start = at + 1;
    }
  }
  return [...pieces, text.slice(start)];
}

const unescape = (text: string): string => text.replace(/\\([\\,|$])/g, '$1');

export function unsupportedModifier(name: string, modifier: string): BridgeError {
  return new BridgeError(103, `${quote(name)} does not take the modifier ${quote(modifier)}`);
}

/** `key` is `name`, `name:modifier`, or either with `.` and the key of a search on its target. */
export function parameterMatches(
  context: Context,
  type: string,
  key: string,
  values: readonly string[],
): Match[] {
  const [head = '', ...chain] = key.split('.');
  const [name = '', ...modifiers] = head.split(':');
  const modifier = modifiers.length === 0 ? undefined : modifiers.join(':');
  const parameters = searchParameters(context.release, type);
  const parameter = parameters.find((known) => known.name === name);
  if (parameter === undefined) {
    const names = parameters.map((known) => known.name);
    const hint = suggest(name.slice(0, 50), names) || `; it has ${names.join(', ')}`;
    throw new BridgeError(103, `${type} has no search parameter ${quote(name)}${hint}`);
  }
  if (parameter.type === 'date')
    throw new BridgeError(103, `${quote(name)} is a date, which cannot be part of a chain`);
  if (parameter.type !== 'reference') {
    if (modifier !== undefined) throw unsupportedModifier(name, modifier);
    if (chain.length > 0)
      throw new BridgeError(
        103,
        `${quote(name)} is not a reference, so nothing can be chained to it`,
      );
  }
  if (name === '_id') return values.map((value) => ({ is: 'id', id: unescape(value) }));

  const field = fieldsOf(context.release, type).find((known) => known.names.includes(name));
  if (field === undefined)
    return throughRequest(context.release, parameterMatches(context, 'Order', key, values));
  if (field.type === 'token') return values.flatMap((value) => tokenMatches(field, value));
  if (field.type === 'string') {
    return values.map((value) => ({
      is: 'prefix',
      field: field.number,
      value: stringValue(unescape(value)),
    }));
  }

  const targets = targetsOf(field, name) ?? storedTypes(context.release);
  if (modifier !== undefined && !targets.includes(modifier))
    throw unsupportedModifier(name, modifier);
  if (chain.length > 0) {
    return chainMatches(
      context,
      field,
      modifier === undefined ? targets : [modifier],
      chain.join('.'),
      values,
    );
  }
  const only = modifier ?? (name === 'patient' ? 'Patient' : undefined);
  return values.map((value) => referenceMatch(context, field, only, unescape(value)));
}

function tokenMatches(field: Field, value: string): Match[] {
  const [first = '', second, ...more] = splitEscaped(value, '|').map(unescape);
  if (more.length > 0 || (first === '' && second === '')) {
    throw new BridgeError(
      102,
      `${quote(value)} is not a token; write code, system|code, |code or system|, and \\| for a bar within one`,
    );
  }
  if (second === undefined) return [{ is: 'equal', field: field.number, value: tokenValue(first) }];
  // A plain code is stored without the system that it implies.
  if (field.system !== undefined && first !== '' && first !== field.system) return [];
  const detail = field.system === undefined ? systemDetail(first) : '';
  return second === ''
    ? [{ is: 'prefix', field: field.number, value: ANY_TOKEN, detail }]
    : [{ is: 'equal', field: field.number, value: tokenValue(second), detail }];
}

function referenceMatch(
  context: Context,
  field: Field,
  only: string | undefined,
  value: string,
): Match {
  const base = context.base?.replace(/\/?$/, '/');
  const local = base !== undefined && value.startsWith(base) ? value.slice(base.length) : value;
  const match = { is: 'equal', field: field.number } as const;
  if (/^[a-z][a-z0-9+.-]*:/i.test(local))
    return { ...match, value: referenceValue(local), detail: '' };
  if (/^[A-Za-z0-9.-]{1,64}$/.test(local))
    return { ...match, value: referenceValue(local), detail: only };

  const target = splitReference(local);
  if (target === undefined)
    throw new BridgeError(102, `${quote(value)} is not a reference; write id, Type/id or a URL`);
  if (only !== undefined && only !== target.type)
    throw new BridgeError(102, `${quote(value)} does not refer to a ${only}`);
  return { ...match, value: referenceValue(target.id), detail: target.type };
}

/** Follows the reference to each of its target types that has the next parameter. */
function chainMatches(
  context: Context,
  field: Field,
  targets: readonly string[],
  key: string,
  values: readonly string[],
): Match[] {
  const next = key.split(/[.:]/)[0] ?? '';
  const stored = storedTypes(context.release).filter((type) => targets.includes(type));
  const types = stored.filter((type) =>
    searchParameters(context.release, type).some(({ name }) => name === next),
  );
  if (types.length === 0)
    throw new BridgeError(
      103,
      `nothing that is stored and that it refers to has the search parameter ${quote(next)}`,
    );
  return types.map((type) => ({
    is: 'chain',
    field: field.number,
    type,
    anyOf: parameterMatches(context, type, key, values),
  }));
}
