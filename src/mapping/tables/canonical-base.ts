/** Moves the bridge's own extensions and code systems under a site's URL. */
import { BridgeError, quote } from '../../common/problem.js';
import { traitsOf } from '../../fhir/releases.js';
import type { Release } from '../../fhir/resource.js';
import type { Layered } from './layers.js';
import { isEntries, type Node } from './node.js';

/** Only HL7's releases before R4 define this code system. */
const ORDER_STATUS = 'http://hl7.org/fhir/order-status';

/** Brackets and bars would end a row's name or a coding where the URL stands in a table. */
export function isCanonicalBase(base: string): boolean {
  return /^https?:\/\/[\w.~:/%+-]+$/.test(base) && URL.canParse(base);
}

/** Whether a release forbids a URN as an extension's URL, and lacks HL7's order-status codes. */
export function refusesOwnUrns(release: Release): boolean {
  return !traitsOf(release).allowsOwnUrns;
}

/**
 * Rewrites the tables after they are layered, so that an overlay still names a row by its URN.
 * R4 wants an extension's URL to be one at which its StructureDefinition can be (section 2.5.0.1).
 */
export function underCanonicalBase(layered: Layered, base: string, release: Release): Layered {
  if (!isCanonicalBase(base)) {
    const expected = 'a plain http or https URL, such as https://fhir.example.org';
    throw new BridgeError(102, `the canonical base ${quote(base)} is not ${expected}`);
  }
  const root = base.replace(/\/+$/, '');
  const moved = (text: string): string => {
    const own = text
      .replaceAll('urn:orderbridge:extension:', `${root}/StructureDefinition/`)
      .replaceAll('urn:orderbridge:codes:', `${root}/CodeSystem/`);
    return refusesOwnUrns(release)
      ? own.replaceAll(ORDER_STATUS, `${root}/CodeSystem/order-status`)
      : own;
  };
  const rewrite = (node: Node): Node => {
    const { value } = node;
    if (typeof value === 'string') return { ...node, value: moved(value) };
    if (!isEntries(value)) return { ...node, value: value.map(rewrite) };
    return {
      ...node,
      value: new Map([...value].map(([key, each]) => [moved(key), rewrite(each)])),
    };
  };
  const tables = new Map([...layered.tables].map(([name, table]) => [name, rewrite(table)]));
  return { ...layered, tables };
}
