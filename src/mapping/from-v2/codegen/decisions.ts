/** Generates the functions that test a condition, or find a rule, outside a table's rows. */
import type { Condition } from '../../plan.js';
import type { Scope } from '../scope.js';
import { joined, js, Module } from './code.js';
import { Reads, type Variant } from './reads.js';

/** Gives the index of the first of some conditions that holds, or -1. */
type Decision = (scope: Scope) => number;

const decisions: Record<Variant, WeakMap<object, Decision>> = {
  plain: new WeakMap(),
  nulls: new WeakMap(),
  traced: new WeakMap(),
};

/** The generated function for one condition. */
export function conditionTest(condition: Condition, variant: Variant): Decision {
  return decisions[variant].get(condition) ?? generate(condition, [condition], variant);
}

/** The generated function for a table of rules. */
export function ruleSearch(
  rules: readonly { readonly when: Condition }[],
  variant: Variant,
): Decision {
  const known = decisions[variant].get(rules);
  if (known !== undefined) return known;
  const conditions = rules.map(({ when }) => when);
  return generate(rules, conditions, variant);
}

function generate(key: object, conditions: readonly Condition[], variant: Variant): Decision {
  const module = new Module();
  const reads = new Reads(module, variant);
  const tests = conditions.map((condition, n) => js`if (${reads.holds(condition)}) return ${n};`);
  const body = joined([reads.declarations(), ...tests, js`return -1;`]);
  const decision = module.compile<Decision>(js`scope`, body);
  decisions[variant].set(key, decision);
  return decision;
}
