// What the readers, the writer and the validator say of a name that a release does not have.
import { quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import type { Model, TypeInfo } from './model.js';

/** No element's name is longer, and comparing a huge one with each of them would be slow. */
const LONGEST_NAME = 64;

/** The error text for an element that a type does not have. */
export function unknownElement(name: string, type: TypeInfo, model: Model): string {
  const forms = [...type.elements.values()].filter(({ choice }) => choice === name);
  const hint =
    forms[0] === undefined
      ? suggest(name.slice(0, LONGEST_NAME), type.elements.keys())
      : `; name its type, as in "${forms[0].name}"`;
  return `${type.name} has no element ${quote(name)} in FHIR ${model.name}${hint}`;
}

/** The error text for a resource type that a release does not have. */
export function unknownResource(name: string, model: Model): string {
  const hint = suggest(name.slice(0, LONGEST_NAME), model.resourceNames());
  return `FHIR ${model.name} has no resource ${quote(name)}${hint}`;
}
