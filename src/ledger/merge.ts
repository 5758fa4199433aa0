/** Merges a draft, which is what one message says of a resource, with the stored version. */
import { quote, type Warn } from '../common/problem.js';
import { extended } from '../common/extended.js';
import { toJson } from '../fhir/json.js';
import { isBackwards } from '../fhir/intervals.js';
import type { Element, IdentifiedResource, Value } from '../fhir/resource.js';
import { isElement, listOf, textOf } from '../fhir/values.js';
import type { Draft, MergeRules, Mode } from './placement.js';

interface Merging {
  readonly mode: Mode;
  readonly rules: MergeRules;
  readonly resourceType: string;
  readonly warn: Warn | undefined;
}

const FIRST_KEPT = 10;
const LATEST_KEPT = 90;

const FORMS = new WeakMap<MergeRules, Map<string, readonly string[]>>();

/**
 * The merged copy. Elements keep their order, so an unchanged resource gives the same JSON text.
 * `warn` is told of a period's bound that is dropped because a newer one contradicts it.
 */
export function mergeDraft(
  stored: IdentifiedResource | undefined,
  draft: Draft,
  warn?: Warn,
): IdentifiedResource {
  if (stored === undefined) return draft.resource;
  let base: Element = stored;
  if (draft.mode === 'replace') {
    for (const path of draft.cleared) {
      const isExtension = path.startsWith('extension(');
      base = isExtension
        ? withoutExtension(base, path)
        : without(base, path.split('.'), draft.resource);
    }
  }
  const { mode, rules, resource } = draft;
  const how = { mode, rules, resourceType: resource.resourceType, warn };
  return mergeElement(base, resource, '', how) as IdentifiedResource;
}

/** A draft that comes from no message, and only adds what is missing. */
export function filling(resource: IdentifiedResource, rules: MergeRules): Draft {
  return { resource, mode: 'fill', order: 0, cleared: [], rules };
}

/** Clears a path, except where the draft has a value of its own to put there. */
function without(element: Element, path: readonly string[], stated: Value | undefined): Element {
  const [name = '', ...rest] = path;
  const value = element[name];
  const own = isElement(stated) ? stated[name] : undefined;
  if (rest.length === 0 && own !== undefined) return element;
  const left = rest.length === 0 ? undefined : withoutIn(value, rest, own);
  const copy = { ...element, [name]: left };
  if (left === undefined) {
    delete copy[name];
    if (rest.length === 0) delete copy[`_${name}`];
  }
  return copy;
}

/** FHIR allows no empty element or list, so one that is emptied goes too. */
function withoutIn(
  value: Value | undefined,
  path: readonly string[],
  stated: Value | undefined,
): Value | undefined {
  if (Array.isArray(value)) {
    const items = value
      .map((item) => withoutIn(item, path, undefined))
      .filter((item) => item !== undefined);
    return items.length > 0 ? items : undefined;
  }
  if (!isElement(value)) return value;
  const left = without(value, path, stated);
  return Object.keys(left).length > 0 ? left : undefined;
}

/** The names under which an element may stand: the forms of its choice, with `_name` for each. */
function formsOf(name: string, prefix: string, rules: MergeRules): readonly string[] {
  let known = FORMS.get(rules);
  if (known === undefined) FORMS.set(rules, (known = new Map<string, readonly string[]>()));
  let forms = known.get(prefix + name);
  if (forms === undefined) {
    const plain = name.startsWith('_') ? name.slice(1) : name;
    const choice = rules.choices.find((each) => each.includes(prefix + plain));
    const names = choice?.map((form) => form.slice(prefix.length)) ?? [plain];
    known.set(prefix + name, (forms = names.flatMap((form) => [form, `_${form}`])));
  }
  return forms;
}

/** Whether a value is only the placeholder for a required element that the message did not give. */
function isUnknown(value: Value | undefined): boolean {
  if (Array.isArray(value)) return value.every(isUnknown);
  if (!isElement(value)) return value === undefined || value === 'unknown';
  const { extension } = value;
  if (!Array.isArray(extension) || Object.keys(value).length > 1) return false;
  return extension.every(
    (each) =>
      isElement(each) && typeof each.url === 'string' && each.url.endsWith('/data-absent-reason'),
  );
}

function mergeElement(stored: Element, stated: Element, prefix: string, how: Merging): Element {
  const { mode, rules } = how;
  const merged: Element = extended(stored, {});
  for (const [name, value] of Object.entries(stated)) {
    if (value === undefined) continue;
    const path = prefix + name;
    if (mode === 'fill' && rules.tied?.includes(path)) continue;
    const old = stored[name];
    if (Array.isArray(old) && Array.isArray(value) && rules.grow.includes(path)) {
      merged[name] = grow(rules.bounded?.includes(path) ? firstAndLatest(old) : old, value);
    } else if (name === 'extension' && prefix === '') {
      const extensions = mergeExtensions(listOf(old), listOf(value), how);
      if (extensions.length > 0) merged[name] = extensions;
    } else if (isElement(old) && isElement(value) && rules.nested.includes(path)) {
      merged[name] = inOrder(
        mergeElement(old, value, `${path}.`, how),
        mode === 'fill' ? old : value,
        path,
        how,
      );
    } else {
      const forms = formsOf(name, prefix, rules);
      const occupied = forms.some((form) => !isUnknown(stored[form]));
      const kept = forms.some((form) => rules.keep.includes(prefix + form));
      const silent = forms.every((form) => isUnknown(stated[form]));
      if (occupied && (mode === 'fill' || kept || silent)) continue;
      for (const form of forms) if (stated[form] === undefined) delete merged[form];
      merged[name] = value;
    }
  }
  return merged;
}

/** Merges extensions. Each URL counts as an element of its own, which rules and drafts name `extension(URL)`. */
function mergeExtensions(stored: Value[], stated: Value[], { mode, rules }: Merging): Value[] {
  const byName = (list: Value[]): Map<string, Value[]> => {
    const groups = new Map<string, Value[]>();
    for (const each of list) {
      const group = groups.get(extensionName(each)) ?? [];
      group.push(each);
      groups.set(extensionName(each), group);
    }
    return groups;
  };
  const merged = byName(stored);
  for (const [name, values] of byName(stated)) {
    // It may have been stored before the site had a canonical base.
    const former = name.replace(/\(.*\/StructureDefinition\//, '(urn:orderbridge:extension:');
    if (mode === 'replace' && former !== name) merged.delete(former);
    if (mode === 'replace' || !(merged.has(name) || rules.tied?.includes(name)))
      merged.set(name, values);
  }
  return [...merged.values()].flat();
}

/** Bounds from two messages may contradict each other (per-1). Those of the newer one stand. */
function inOrder(merged: Element, newer: Element, path: string, how: Merging): Element {
  if (!isBackwards(merged)) return merged;
  const [kept, dropped] = ['start', 'end', 'low', 'high']
    .filter((name) => merged[name] !== undefined)
    .sort((a, b) => Number(b in newer) - Number(a in newer))
    .map((name) => `${name} ${quote(textOf(merged[name]) ?? toJson(merged[name] ?? null))}`);
  how.warn?.({
    code: 102,
    reason: `the ${dropped} of an older message contradicts the newer ${kept}; left out`,
    location: { element: `${how.resourceType}.${path}` },
  });
  return newer;
}

function extensionName(extension: Value): string {
  return `extension(${isElement(extension) ? textOf(extension.url) : ''})`;
}

function withoutExtension(element: Element, name: string): Element {
  const { extension, ...rest } = element;
  const left = listOf(extension).filter((each) => extensionName(each) !== name);
  return left.length > 0 ? { ...element, extension: left } : rest;
}

/** Each version of a resource is stored whole, so a list that grew for ever would slow every message. */
function firstAndLatest(items: readonly Value[]): readonly Value[] {
  if (items.length <= FIRST_KEPT + LATEST_KEPT) return items;
  return [...items.slice(0, FIRST_KEPT), ...items.slice(-LATEST_KEPT)];
}

function grow(stored: readonly Value[], stated: readonly Value[]): Value[] {
  const all = [...stored];
  const seen = new Set(stored.map(identityOf));
  for (const item of stated) {
    const identity = identityOf(item);
    if (!seen.has(identity)) all.push(item);
    seen.add(identity);
  }
  const known = all.filter((item) => !isUnknown(item));
  return known.length > 0 ? known : all;
}

/** What makes two items of a list equal. References are compared without their display text. */
function identityOf(item: Value): string {
  const reference = isElement(item) ? item.reference : undefined;
  return typeof reference === 'string' ? reference : toJson(item);
}

/** A copy in which each reference to an id, or `Type/id`, in `renamed` points at the new id. */
export function rewriteReferences(
  resource: IdentifiedResource,
  renamed: ReadonlyMap<string, string>,
): IdentifiedResource {
  const rewrite = (value: Value | undefined, name: string): Value | undefined => {
    if (Array.isArray(value)) return value.map((item) => rewrite(item, name) ?? null);
    if (isElement(value)) {
      return Object.fromEntries(
        Object.entries(value).map(([key, each]) => [key, rewrite(each, key)]),
      );
    }
    if (name !== 'reference' || typeof value !== 'string') return value;
    const [type, id = ''] = value.split('/');
    const newId = renamed.get(value) ?? renamed.get(id);
    return newId === undefined ? value : `${type}/${newId}`;
  };
  return rewrite(resource, '') as IdentifiedResource;
}
