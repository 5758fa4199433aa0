/** Turns one token, reference or string parameter of a search into the matches that it allows. */
import { BridgeError, quote } from '../../common/problem.js';
import type { Release } from '../resource.js';
import { throughRequest } from './compartments.js';
import { fieldsOf, searchParameters, storedTypes, targetsOf, type Field } from './definitions.js';
import type { Match, SearchOptions } from './query.js';
import {
  checkModifier,
  checkUnchained,
  findParameter,
  parseKey,
  parseString,
  parseToken,
  unescape,
} from './syntax.js';
import {
  ANY_TOKEN,
  NAME_PART_DETAILS,
  referenceValue,
  splitReference,
  stringValue,
  systemDetail,
  tokenValue,
} from './terms.js';

/** Where a search runs. */
export interface SearchContext extends SearchOptions {
  readonly release: Release;
}

/** The matches for `key=values` on a type. A resource needs to meet only one of them. */
export function parameterMatches(
  context: SearchContext,
  type: string,
  keyText: string,
  values: readonly string[],
): Match[] {
  const { release } = context;
  const key = parseKey(keyText);
  const { name, modifier, chained } = key;
  const parameter = findParameter(type, searchParameters(release, type), name);
  if (parameter.type !== 'reference') {
    checkModifier(key);
    checkUnchained(key);
  }
  if (parameter.type === 'date')
    throw new BridgeError(103, `${quote(name)} is a date, which cannot be part of a chain`);
  if (name === '_id') return values.map((value) => ({ is: 'id', id: unescape(value) }));

  const field = fieldsOf(release, type).find((known) => known.names.includes(name));
  if (field === undefined)
    return throughRequest(release, parameterMatches(context, 'Order', keyText, values));
  if (field.type === 'token') return values.flatMap((value) => tokenMatches(field, value));
  if (field.type === 'string') {
    return values.map((value) => ({
      is: 'prefix',
      field: field.number,
      value: stringValue(parseString(value)),
      detail: NAME_PART_DETAILS[name],
    }));
  }

  const targets = targetsOf(field, name) ?? storedTypes(release, context.types);
  checkModifier(key, targets);
  if (chained !== undefined)
    return chainMatches(context, field, modifier ? [modifier] : targets, chained, values);
  const only = modifier ?? (name === 'patient' ? 'Patient' : undefined);
  return values.map((value) => referenceMatch(context, field, only, unescape(value)));
}

function tokenMatches(field: Field, value: string): Match[] {
  const { system, code } = parseToken(value);
  let detail = system === undefined ? undefined : systemDetail(system);
  if (system !== undefined && field.system !== undefined) {
    if (system !== '' && system !== field.system) return [];
    // A plain code is stored without the system that it implies.
    detail = '';
  }
  return code === undefined
    ? [{ is: 'prefix', field: field.number, value: ANY_TOKEN, detail }]
    : [{ is: 'equal', field: field.number, value: tokenValue(code), detail }];
}

function referenceMatch(
  context: SearchContext,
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
  context: SearchContext,
  field: Field,
  targets: readonly string[],
  key: string,
  values: readonly string[],
): Match[] {
  const next = parseKey(key).name;
  const types = storedTypes(context.release, context.types).filter(
    (type) =>
      targets.includes(type) &&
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
