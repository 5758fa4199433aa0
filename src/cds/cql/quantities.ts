/**
 * Laboratory values as CQL quantities. CQL has no quantity for a result such as ">15", and gives
 * null in silence for a comparison that it cannot make. A rule would then pass the order. This
 * file makes the comparisons that a bound does decide, and records a doubt for all the others.
 * It changes cql-execution's operators, so it is loaded only in the engine's own thread.
 */
import cql from 'cql-execution';
import type { Element } from '../../fhir/resource.js';
import { UCUM } from '../../fhir/terminology/ucum.js';
import { addDoubt } from './doubts.js';

/** Senders who write in capitals mean milli by the M of `ML`, which UCUM reads as mega. */
const MEGA_PREFIX = /(^|[./])M[A-Za-z]/;

/** A result that is only known to lie beyond its value, as ">15 mg/dL" does. */
class Bound extends cql.Quantity {
  constructor(
    value: number,
    unit: string,
    readonly comparator: string,
  ) {
    super(value, unit);
  }

  override toString(): string {
    return this.comparator + super.toString();
  }

  /** Max, Avg and the like convert their members, and so lose the comparator. */
  override convertUnit(unit: unknown): cql.Quantity {
    addDoubt(`${this.toString()} was taken as an exact number`);
    return super.convertUnit(unit);
  }
}

/** A result with no number, or with a unit outside UCUM. It counts as null, and records a doubt when used. */
class Incomparable {
  /** What cql-execution's type checks look for. */
  readonly isQuantity = true;

  constructor(private readonly text: string) {}

  toString(): string {
    return JSON.stringify(this.text);
  }
}

/** Whether a value is a result with no number, or with a unit outside UCUM. */
export function isIncomparable(value: unknown): boolean {
  return value instanceof Incomparable;
}

/** The comparator of a result such as ">15"; undefined for an exact quantity. */
export function comparatorOf(quantity: cql.Quantity): string | undefined {
  return quantity instanceof Bound ? quantity.comparator : undefined;
}

/** Gives the CQL value for a FHIR Quantity, or for a result that has only `text`. */
export function quantityOf(quantity: Element | undefined, text?: string): unknown {
  const {
    comparator = '',
    system = UCUM,
    code,
    unit: label,
  } = (quantity ?? {}) as Record<string, string | undefined>;
  if (quantity?.value === undefined) return text === undefined ? null : new Incomparable(text);
  const value = Number(quantity.value);
  const unit = (system === UCUM ? (code ?? label) : (label ?? code)) ?? '1';
  const unknown = new Incomparable(`${comparator}${value} ${unit}`);
  const isDeclaredUcum = quantity.system === UCUM && code !== undefined;
  if (!isDeclaredUcum && MEGA_PREFIX.test(unit)) return unknown;
  try {
    return comparator ? new Bound(value, unit, comparator) : new cql.Quantity(value, unit);
  } catch {
    return unknown;
  }
}

/** Which of less (-1), equal (0) and greater (1) the first may be; undefined if the units do not convert. */
function possibleOrders(a: cql.Quantity, b: cql.Quantity): number[] | undefined {
  const [less, greater] = [a.before(b), a.after(b)];
  if (typeof less !== 'boolean') return undefined;
  const order = less ? -1 : greater ? 1 : 0;
  // Each side's possible values, as steps from its stated number. A step of 2 passes the other number.
  const stepsOf = (quantity: cql.Quantity): number[] => {
    const comparator = comparatorOf(quantity) ?? '=';
    const way = comparator.startsWith('>') ? 1 : comparator.startsWith('<') ? -1 : 0;
    return [...(comparator.endsWith('=') ? [0] : []), way / 4, way / 2, way, way * 2];
  };
  return stepsOf(a).flatMap((x) => stepsOf(b).map((y) => Math.sign(order + x - y)));
}

/** The orders for which each operator is true, and its sign. */
const COMPARISONS: Readonly<Record<string, readonly [sign: string, orders: number[]]>> = {
  Less: ['<', [-1]],
  LessOrEqual: ['<=', [-1, 0]],
  Equal: ['=', [0]],
  GreaterOrEqual: ['>=', [0, 1]],
  Greater: ['>', [1]],
};

/** Operators that hand their operands on unchanged. */
const HANDING_ON = new Set(['FunctionRef', 'As', 'Coalesce', 'ToString', 'ToList']);

/** Operators that give null, or false, for quantities whose units do not convert. */
const CONVERTING = new Set([
  'Add',
  'Subtract',
  'Equivalent',
  'In',
  'Contains',
  'ProperIn',
  'ProperContains',
  'Includes',
  'IncludedIn',
  'Overlaps',
  'Before',
  'After',
]);
const AGGREGATES = ['Min', 'Max', 'Sum', 'Avg', 'Median', 'Mode', 'StdDev', 'Variance'];

/** Records a doubt if the operands, or their members or bounds, are in units that do not convert. */
function checkUnits(operator: string, operands: readonly unknown[]): void {
  const members = operands.flatMap((each): unknown =>
    each instanceof cql.Interval ? [each.low, each.high] : each,
  );
  const [first, ...others] = members.filter((each) => each instanceof cql.Quantity);
  const other = first && others.find((each) => !haveCommonUnit(first, each));
  if (other)
    addDoubt(
      `${String(first)} and ${String(other)} have no common unit, so ${operator} has no answer`,
    );
}

function haveCommonUnit(a: cql.Quantity, b: cql.Quantity): boolean {
  return typeof a.before(b) === 'boolean';
}

const isInexact = (value: unknown): boolean => value instanceof Bound || isIncomparable(value);
const isExact = (value: unknown): value is cql.Quantity =>
  value instanceof cql.Quantity && !isInexact(value);
const isMeasured = (value: unknown): boolean =>
  value instanceof cql.Quantity || isIncomparable(value);

function compare(
  a: unknown,
  b: unknown,
  [sign, wanted]: (typeof COMPARISONS)[string],
): boolean | null {
  const orders =
    a instanceof cql.Quantity && b instanceof cql.Quantity ? possibleOrders(a, b) : undefined;
  const answers = new Set(orders?.map((order) => wanted.includes(order)));
  if (answers.size === 1) return answers.has(true);
  addDoubt(`it cannot tell whether ${String(a)} ${sign} ${String(b)}`);
  return null;
}

/** One of cql-execution's operators. `execArgs` evaluates its operands. */
export interface Operator {
  exec: (context: cql.Context) => Promise<unknown>;
  execArgs: (context: cql.Context) => Promise<unknown>;
}

type Aggregate = Operator & { source: { execute: Operator['exec'] } };
/** cql-execution's classes of operator, by their names in ELM. */
export type OperatorClasses = Record<string, { prototype: Operator }>;

/** The operator with operands that are evaluated already, so that they are not evaluated twice. */
export function withOperands(operator: Operator, operands: readonly unknown[]): Operator {
  return Object.create(operator, {
    execArgs: { value: () => Promise.resolve(operands) },
  }) as Operator;
}

/** Makes cql-execution's operators know the two kinds of result above. Call it once. */
export function extendQuantityOperators(operators: OperatorClasses): void {
  const base = operators.Expression?.prototype as Operator;
  const operandsOf = base.execArgs;
  base.execArgs = async function (this: Operator, context) {
    const operands = await operandsOf.call(this, context);
    const name = this.constructor.name;
    const checked = (operand: unknown): unknown => {
      if (!isInexact(operand) || HANDING_ON.has(name)) return operand;
      if (name === 'IsNull') return isIncomparable(operand) ? null : operand;
      addDoubt(`${String(operand)} is no exact quantity, so ${name} has no answer`);
      return null;
    };
    const { args } = this as { args?: unknown };
    if (args === undefined) return checked(operands);
    const all = (operands as unknown[]).map(checked);
    if (CONVERTING.has(name)) checkUnits(name, all);
    if (name === 'ConvertQuantity' && all[1])
      checkUnits(name, [all[0], quantityOf({ value: 1, code: all[1] as string })]);
    return all;
  };
  for (const [name, comparison] of Object.entries(COMPARISONS)) {
    const operator = operators[name]?.prototype as Operator;
    const usual = operator.exec;
    operator.exec = async function (this: Operator, context) {
      const [a, b] = (await operandsOf.call(this, context)) as unknown[];
      // Equal quantities are found with some rounding, which is left to cql-execution.
      const isUsual = name === 'Equal' && isExact(a) && isExact(b) && haveCommonUnit(a, b);
      if (isMeasured(a) && isMeasured(b) && !isUsual) return compare(a, b, comparison);
      const operands = [a, b].map((operand) => (isIncomparable(operand) ? null : operand));
      return usual.call(withOperands(this, operands), context);
    };
  }

  for (const name of AGGREGATES) {
    const operator = operators[name]?.prototype as Operator;
    const usual = operator.exec;
    operator.exec = async function (this: Operator, context) {
      const list = await (this as Aggregate).source.execute(context);
      const members: unknown[] = Array.isArray(list) ? list : [];
      for (const each of members.filter(isIncomparable))
        addDoubt(`${String(each)} is no exact quantity, so ${name} has no answer`);
      checkUnits(name, members);
      const evaluated = Object.create(this, {
        source: { value: { execute: () => Promise.resolve(list) } },
      }) as Operator;
      return usual.call(evaluated, context);
    };
  }
}
