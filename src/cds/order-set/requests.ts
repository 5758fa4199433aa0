/** The request that an item stands for, customized and in the release of the store. */
import { BridgeError, quote } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { Resource } from '../../fhir/resource.js';
import { isResource, listOf } from '../../fhir/values.js';
import type { Typed } from '../cql/protocol.js';
import { RELEASE_TRAITS, type CqlRelease } from '../releases.js';
import { copyOf, elementsOf, ifAny, referencesIn, textIn } from '../elements.js';
import type { Module } from '../modules/catalogue.js';
import type { ModuleDocument } from '../modules/files.js';
import { setAt, valuesAt } from '../paths.js';
import { convertRequest } from './convert-request.js';
import type { Item } from './definition.js';

/** The elements in which a request of 1.2.0 or 1.4.0 names its visit. */
const VISIT_ELEMENTS = ['encounter', 'context'];

/** What each expression came to, by its element. */
export type Customized = ReadonlyMap<string, readonly Typed[]>;

/**
 * Gives the requests for an item. In R4 a request has one code, so a DiagnosticOrder with several
 * tests gives several.
 */
export function requestsOf(
  item: Item,
  set: Module,
  values: Customized,
  release: CqlRelease,
  note: (text: string) => void,
): Resource[] {
  const { build, resource } = templateOf(item, set);
  const request = copyOf<Resource>(resource);
  for (const name of VISIT_ELEMENTS.filter((each) => textIn(request[each], 'reference'))) {
    note(`its template's ${name} is left out, since that is no visit of this patient`);
    delete request[name];
  }
  for (const { path, expression } of item.customizations) {
    const value = values.get(expression.element) ?? [];
    // A null leaves what the set itself states.
    const fault = value.length > 0 ? setAt(request, path, value, modelOf(build)) : undefined;
    if (fault !== undefined) throw new BridgeError(102, `${path} cannot be customized: ${fault}`);
    if (valuesAt(request, path, modelOf(build)).length === 0)
      note(`${path} is empty, since its expression gave null`);
  }
  // These describe the template, and not an order.
  for (const own of ['id', 'meta', 'text', 'status']) delete request[own];
  request.contained ??= ifAny(
    containedFor(request, listOf(set.resource.contained).filter(isResource)),
  );
  const tests = elementsOf(request.item);
  const hasOneTestEach = RELEASE_TRAITS[release].requestElements['DiagnosticOrder.item'] === '.';
  const each =
    hasOneTestEach && tests.length > 1
      ? tests.map((test) => ({ ...request, item: [test] }))
      : [request];
  return each.map((one) => convertRequest(copyOf(one), build, release));
}

/** The resource to order for an item. One with no resource is ordered by its concept, else by its text. */
function templateOf({ template, concept, title }: Item, set: Module): ModuleDocument {
  if (typeof template === 'object') return template;
  if (template !== undefined)
    throw new BridgeError(204, `${quote(template)} is not among the modules`);
  if (concept === undefined && title === '')
    throw new BridgeError(101, 'it names nothing to order');
  const item = [{ code: concept ?? { text: title } }];
  return { ...set, resource: { resourceType: 'DiagnosticOrder', id: '', item } };
}

/** Gives the siblings that a request refers to, directly or through one another. */
export function containedFor(request: Resource, siblings: readonly Resource[]): Resource[] {
  const needed = new Set([request]);
  for (const resource of needed) {
    const references = referencesIn(resource);
    for (const sibling of siblings) {
      if (references.includes(`#${sibling.id}`)) needed.add(sibling);
    }
  }
  return [...needed].slice(1);
}
