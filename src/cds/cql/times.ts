/**
 * Reports comparisons of times that have no answer, because one side is not precise enough: a date
 * against a time on that day, or the age of a patient of whom only the year of birth is known.
 * It changes cql-execution's operators, so it is loaded only in the engine's own thread.
 */
import cql from 'cql-execution';
import { addDoubt } from './doubts.js';
import { withOperands, type Operator, type OperatorClasses } from './quantities.js';

const COMPARISONS = [
  ...['Less', 'LessOrEqual', 'Equal', 'GreaterOrEqual', 'Greater', 'In', 'Contains'],
  ...['Before', 'After', 'SameAs', 'SameOrBefore', 'SameOrAfter'],
];

/** A number of which only the bounds are known. */
interface Uncertainty {
  readonly isUncertainty: true;
  readonly low: unknown;
  readonly high: unknown;
}

/** Makes the operators that compare record such a doubt. Call it once. */
export function extendTimeComparisons(operators: OperatorClasses): void {
  for (const name of COMPARISONS) {
    const operator = operators[name]?.prototype as Operator;
    const usual = operator.exec;
    operator.exec = async function (this: Operator, context) {
      const operands = (await this.execArgs(context)) as unknown[];
      const answer = await usual.call(withOperands(this, operands), context);
      const hasOperands = operands.every((each) => each !== null && each !== undefined);
      if ((answer ?? null) === null && hasOperands && operands.some(mayBeImprecise)) {
        const compared = operands.map(inWords).join(' and ');
        addDoubt(`${compared} are not precise enough to compare, so ${name} has no answer`);
      }
      return answer;
    };
  }
}

function isUncertain(value: unknown): value is Uncertainty {
  return (value as Partial<Uncertainty>).isUncertainty === true;
}

function mayBeImprecise(value: unknown): boolean {
  return value instanceof cql.Date || value instanceof cql.DateTime || isUncertain(value);
}

function inWords(value: unknown): string {
  return isUncertain(value) ? `${String(value.low)} to ${String(value.high)}` : String(value);
}
