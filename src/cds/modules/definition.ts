/** What order sets, rules and measures have in common: CQL that they name. */
import { BridgeError } from '../../common/problem.js';
import type { CqlScope } from '../cql/logic.js';
import type { Expression } from '../cql/protocol.js';
import { elementsWithPaths, referenceTo, textIn } from '../elements.js';
import type { Module } from './catalogue.js';

/** A text in a module, with its element. */
export interface ElementText {
  readonly text: string;
  readonly element: string;
}

/** A module whose structure has been read, with the CQL that it refers to. */
export interface Definition {
  readonly module: Module;
  /** References to its libraries. */
  readonly libraries: readonly ElementText[];
  /** The CQL that it evaluates. */
  readonly expressions: readonly ElementText[];
  /** The CQL parameters that it fills. */
  readonly supplies: readonly string[];
}

/** A module with its logic, or with the reason why that cannot run. */
export type WithLogic<D extends Definition> = D & { readonly scope: CqlScope | string };

/** The references in a module's `library`. */
export function librariesOf({ resource }: Module): ElementText[] {
  return elementsWithPaths(resource, 'library', resource.resourceType).map(
    ([library, element]) => ({
      text: textIn(library, 'reference') ?? '',
      element,
    }),
  );
}

/** @throws BridgeError 200 for a module whose logic is missing. */
export function scopeOf({ module, scope }: WithLogic<Definition>): CqlScope {
  if (typeof scope !== 'string') return scope;
  throw new BridgeError(200, `${referenceTo(module.resource)} cannot run: ${scope}`);
}

/** Finds a definition whose name was checked when the module was loaded. */
export function expressionIn(scope: CqlScope, name: string): Expression {
  const expression = scope.find(name);
  if (typeof expression === 'string') throw new BridgeError(200, expression);
  return expression;
}
