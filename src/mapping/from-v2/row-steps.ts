/** The loops that the generated code leaves to ordinary functions: `each` and `link`. */
import type { Element } from '../../fhir/resource.js';
import type { Path, ResourceTable } from '../plan.js';
import { put, type Setter } from './put.js';
import type { Scope } from './scope.js';

/** About how long a reference such as `Coverage/ID` is. */
const REFERENCE_LENGTH = 40;

/**
 * Runs a row over the first of its `each` paths at which it gives anything, and tells whether it
 * did. Unless its element `repeats`, the first value is enough.
 */
export function runEach(
  paths: readonly Path[],
  repeats: boolean,
  scope: Scope,
  target: Element,
  runRow: (view: Scope, target: Element) => boolean,
): boolean {
  let gave = false;
  for (let n = 0; n < paths.length && !gave; n++) {
    for (const view of scope.each(paths, n)) {
      if (runRow(view, target)) gave = true;
      if (gave && !repeats) break;
    }
  }
  return gave;
}

/** Sets the references of a row that has `link` and no `from`, and tells whether there were any. */
export function followLinks(
  tables: readonly ResourceTable[],
  repeats: boolean,
  scope: Scope,
  target: Element,
  set: Setter,
): boolean {
  let references: Set<Element> | undefined;
  for (const table of tables) {
    for (const reference of scope.context.references(table, scope)) {
      if (references?.has(reference)) continue;
      scope.run.budget.spendOnValue(REFERENCE_LENGTH);
      put(reference, scope, target, set);
      if (!repeats) return true;
      (references ??= new Set()).add(reference);
    }
  }
  return references !== undefined;
}
