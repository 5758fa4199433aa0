/** What one patient adds to a measure: the patient itself, or each of its orders. */
import { BridgeError, quote } from '../../common/problem.js';
import { Decimal } from '../../fhir/decimal.js';
import { modelOf } from '../../fhir/model.js';
import type { Element, Resource } from '../../fhir/resource.js';
import { isElement, isResource } from '../../fhir/values.js';
import type { PatientOrder } from '../order-reader.js';
import type { CqlScope } from '../cql/logic.js';
import type { Call, Result, Typed } from '../cql/protocol.js';
import { referenceTo, textIn } from '../elements.js';
import { membersOf } from '../fit.js';
import { expressionIn, type ElementText } from '../modules/definition.js';
import { valuesAt } from '../paths.js';
import { evaluateCql, type Runtime } from '../runtime.js';
import { PERIOD_PARAMETER, rootOf, type Facet, type Group, type Measure } from './definition.js';
import { populationsOf, type Population } from './scoring.js';

/** The stratum of a subject that has no value. */
const UNKNOWN = 'unknown';

/** One member of an initial population. `observed` is its score in a continuous variable. */
export interface MeasureSubject {
  readonly populations: readonly Population[];
  readonly observed?: number;
  /** For each stratifier, and for each element of supplemental data: the values that it has. */
  readonly strata: readonly (readonly string[])[];
  readonly supplemental: readonly (readonly string[])[];
}

interface MeasureRun {
  readonly measure: Measure;
  readonly scope: CqlScope;
  readonly period: Element;
  readonly runtime: Runtime;
  readonly now: number;
  readonly onDoubt?: (doubt: string) => void;
}

/** Gives, for each group of a measure, this patient's members of its initial population. */
export async function subjectsIn(
  record: readonly Resource[],
  run: MeasureRun,
): Promise<MeasureSubject[][]> {
  const { measure, scope, period, runtime, now } = run;
  const orders = runtime.orderReader.ordersIn(record);
  const parameters = { [PERIOD_PARAMETER]: [{ type: 'Period', value: period }] };
  const asked = measure.groups.map((group) => criteriaOf(group, measure));
  const calls = measure.groups.flatMap((group, index) => {
    const over = expressionIn(scope, group.populations.get('initial-population')?.text ?? '');
    return (asked[index] ?? []).map(({ text }): Call => ({ ...expressionIn(scope, text), over }));
  });
  const { results, doubts } = await evaluateCql(runtime, {
    scope,
    calls,
    parameters,
    resources: record,
    orders,
    now,
  });
  if (doubts[0] !== undefined) run.onDoubt?.(doubts[0]);
  let next = 0;
  return measure.groups.map((group, index) => {
    const answers = new Map(
      asked[index]?.map((text) => {
        const at = next++;
        return [text, { result: results[at] ?? null, isEach: calls[at]?.isFunction ?? false }];
      }),
    );
    return new SubjectReader(answers, record, orders, run).subjectsOf(group);
  });
}

function criteriaOf({ populations, stratifiers }: Group, { supplemental }: Measure): ElementText[] {
  const facets = [...stratifiers, ...supplemental].flatMap(({ criteria }) => criteria ?? []);
  return [...populations.values(), ...facets];
}

interface CriteriaResult {
  readonly result: Result | Result[];
  /** A function was called for each member of the initial population. */
  readonly isEach: boolean;
}

interface Member extends Typed {
  readonly key: string;
  /** Its place in what the initial population's criteria gave. */
  readonly index: number;
}

class SubjectReader {
  private readonly keys = new Map<CriteriaResult, Set<string>>();
  private readonly orders = new Map<string, PatientOrder>();

  constructor(
    private readonly answers: ReadonlyMap<ElementText, CriteriaResult>,
    private readonly record: readonly Resource[],
    orders: readonly PatientOrder[],
    private readonly run: MeasureRun,
  ) {
    for (const order of orders) {
      for (const key of [order.id, ...order.resources.map(referenceTo)])
        this.orders.set(key, order);
    }
  }

  subjectsOf({ populations, scoring, stratifiers }: Group): MeasureSubject[] {
    return this.members(populations.get('initial-population') as ElementText).map((member) => {
      const observed = numberOf(this.values(populations.get('measure-score'), member)[0]);
      const meets = (population: Population): boolean =>
        population === 'measure-score'
          ? observed !== undefined
          : this.meets(populations.get(population), member);
      const labels = (facet: Facet): string[] => this.labels(facet, member);
      return {
        populations: populationsOf(scoring, meets),
        observed,
        strata: stratifiers.map(labels),
        supplemental: this.run.measure.supplemental.map(labels),
      };
    });
  }

  /** A list counts each of its members once, and `true` counts the patient. */
  private members(criteria: ElementText): Member[] {
    const { result } = this.answers.get(criteria) as CriteriaResult;
    if (!Array.isArray(result)) {
      const patient = this.record.find(({ resourceType }) => resourceType === 'Patient');
      if (patient === undefined || !isTrue(result, criteria)) return [];
      return [{ type: 'Patient', value: patient, key: referenceTo(patient), index: 0 }];
    }
    const members = membersOf(result).map((each, index) => ({ ...each, key: keyOf(each), index }));
    return [...new Map(members.map((member) => [member.key, member])).values()];
  }

  private meets(criteria: ElementText | undefined, member: Member): boolean {
    const answer = criteria && this.answers.get(criteria);
    if (criteria === undefined || answer === undefined) return false;
    if (answer.isEach || !Array.isArray(answer.result)) {
      return isTrue(this.values(criteria, member)[0] ?? null, criteria);
    }
    if (member.type === 'Patient') return answer.result.length > 0;
    const [first] = answer.result as Typed[];
    // A list of another type, such as responses, stands for the orders that its items are about.
    const identify = (key: string): string =>
      first?.type === member.type ? key : (this.orders.get(key)?.id ?? key);
    const keys =
      this.keys.get(answer) ??
      new Set(membersOf(answer.result).map((each) => identify(keyOf(each))));
    this.keys.set(answer, keys);
    return keys.has(identify(member.key));
  }

  private values(criteria: ElementText | undefined, member: Member): Typed[] {
    const answer = criteria && this.answers.get(criteria);
    if (answer === undefined) return [];
    return membersOf(answer.isEach ? (answer.result as Result[])[member.index] : answer.result);
  }

  private labels({ criteria, path = '' }: Facet, member: Member): string[] {
    const values = criteria ? this.values(criteria, member) : this.atPath(path, member);
    const answer = criteria && this.answers.get(criteria);
    const listsSubjects =
      answer?.isEach === false &&
      Array.isArray(answer.result) &&
      values.every(({ type, value }) => type === 'Tuple' || isResource(value));
    if (listsSubjects) return [String(this.meets(criteria, member))];
    return values.length > 0 ? [...new Set(values.map(labelOf))] : [UNKNOWN];
  }

  /**
   * Reads a path from the member itself, else from its order's resources, else from its patient's.
   */
  private atPath(path: string, member: Member): Typed[] {
    const isRoot = ({ resourceType }: Resource): boolean => resourceType === rootOf(path);
    const ofOrder = this.orders.get(member.key)?.resources;
    const own = isResource(member.value) && isRoot(member.value) ? [member.value] : undefined;
    const near = own ?? (rootOf(path) === 'Patient' ? this.record : (ofOrder ?? this.record));
    const model = modelOf(this.run.runtime.release);
    return near.filter(isRoot).flatMap((resource) => valuesAt(resource, path, model));
  }
}

function isTrue(result: Typed | null, { text }: ElementText): boolean {
  if (result === null || result.type === 'boolean') return result?.value === true;
  throw new BridgeError(207, `${quote(text)} gives ${result.type}, and not a Boolean or a list`);
}

function keyOf({ value }: Typed): string {
  return isResource(value) ? referenceTo(value) : (textIn(value, 'id') ?? JSON.stringify(value));
}

function numberOf(observed: Typed | undefined): number | undefined {
  if (observed === undefined) return undefined;
  const value = isElement(observed.value) ? observed.value.value : observed.value;
  if (typeof value === 'number') return value;
  if (value instanceof Decimal) return Number(value.text);
  throw new BridgeError(207, `the measure-score gives ${observed.type}, and not a number`);
}

function labelOf({ value }: Typed): string {
  if (isResource(value)) return referenceTo(value);
  if (!isElement(value))
    return (typeof value === 'string' ? value.trim() : JSON.stringify(value)) || UNKNOWN;
  const texts = ['coding.code', 'code', 'text', 'reference', 'display', 'value'];
  return texts.map((path) => textIn(value, path)).find(Boolean) ?? JSON.stringify(value);
}
