/** Checks that no row can make alone, because they are about two elements of one value. */
import { quote } from '../../common/problem.js';
import { isBackwards } from '../../fhir/intervals.js';
import type { Element } from '../../fhir/resource.js';
import { isValidIn } from '../../fhir/terminology/systems.js';
import { UCUM } from '../../fhir/terminology/ucum.js';
import { isElement } from '../../fhir/values.js';
import type { Row, Shape } from '../plan.js';
import type { Cursor } from './cursor.js';
import type { Scope } from './scope.js';

/** Runs after a table's rows, and removes from `value` what would be false or invalid. */
export type ValueCheck = (value: Element, scope: Scope) => void;

/** The checks that apply to what these rows write. */
export function checksOf({ rows }: Shape): ValueCheck[] {
  const writes = (name: string): boolean =>
    rows.some(({ within, anchor }) => within.length === 0 && anchor.element.name === name);
  const checks = rows
    .filter(({ anchor, inner }) => inner.length === 0 && UPPER_BOUNDS.has(anchor.element.name))
    .map(boundsCheck);
  if (writes('system') && writes('code')) checks.push(checkCode);
  else if (writes('system') && writes('value')) checks.push(checkNumber);
  return checks;
}

const UPPER_BOUNDS = new Set(['end', 'high']);

/** A Period or a Range must not run backwards (per-1, rng-2). Its upper bound is left out. */
function boundsCheck(row: Row): ValueCheck {
  const { name } = row.anchor.element;
  return (value, scope) => {
    let interval: Element | undefined = value;
    for (const step of row.within) interval = interval?.[step] as Element | undefined;
    if (!isElement(interval) || !isBackwards(interval)) return;
    delete interval[name];
    const source = sourceOf(row, scope);
    const fault = name === 'end' ? 'is an end before its start' : 'is below the lower bound';
    if (source !== undefined) scope.run.leaveOut(source, fault);
  };
}

function sourceOf({ producer }: Row, scope: Scope): Cursor | undefined {
  if (producer.kind === 'elements') {
    return producer.shape.rows.map((row) => sourceOf(row, scope)).find(Boolean);
  }
  if (producer.kind !== 'read') return undefined;
  return producer.source.flatMap(({ paths }) => paths.flatMap(({ path }) => scope.select(path)))[0];
}

/** A local code keeps no system that does not have it. A unit's code means nothing without one. */
function checkCode(value: Element, { run, cursor }: Scope): void {
  const { system, code } = value;
  if (typeof system !== 'string' || typeof code !== 'string' || isValidIn(system, code)) return;
  delete value.system;
  if (system !== UCUM) return;
  // A Coding has no other place for the unit, and keeps it as a code with no system.
  if (value.unit !== undefined || value.units !== undefined) delete value.code;
  run.warn(103, `${quote(code)} is not a UCUM code; kept as text`, cursor?.location ?? {});
}

function checkNumber(identifier: Element): void {
  const { system, value } = identifier;
  if (typeof system !== 'string' || typeof value !== 'string') return;
  if (!isValidIn(system, value)) delete identifier.system;
}
