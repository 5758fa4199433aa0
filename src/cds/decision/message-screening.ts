/** Runs the rules on the new orders of one message or write. */
import { quote, reasonOf, type Problem } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { Value } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import type { RuleVerdict, ScreeningCandidate } from '../../ledger/verdicts.js';
import type { Mapper } from '../../mapping/mapper.js';
import type { Store } from '../../store/store.js';
import type { Typed } from '../cql/protocol.js';
import { referenceTo } from '../elements.js';
import { fit } from '../fit.js';
import { titleOf } from '../modules/catalogue.js';
import { whyNotCovered } from '../modules/coverage.js';
import type { WithLogic } from '../modules/definition.js';
import type { Runtime } from '../runtime.js';
import { localTime } from '../time.js';
import { ORDER_INPUT, type Rule } from './definition.js';
import { evaluateRule, typesFor, type Guidance } from './evaluate.js';
import { ProposedRecords, type Proposal, type ProposedRecord } from './proposed-record.js';
import { meets } from './requirements.js';

/** How long all rules together may take over one message: no longer than a sender waits for its reply. */
export const SCREENING_MILLISECONDS = 15_000;

type Input = Record<string, Typed[]>;

/** A rule that screens at this time. In `shadow`, its verdicts are logged and not applied. */
export type ScreeningRule = WithLogic<Rule> & { readonly shadow: boolean };

/** One run of a rule on an order, whether or not it gave a verdict. */
export interface RuleRun extends Pick<Guidance, 'values'> {
  /** As `Type/id`. */
  readonly module: string;
  readonly orderNumber?: string;
  readonly shadow: boolean;
  readonly verdict?: Pick<RuleVerdict, 'status' | 'description'>;
}

/** What screening needs from the bridge, and what it tells it. */
export interface ScreenerOptions {
  readonly store: Store;
  readonly mapper: Mapper;
  readonly runtime: Runtime;
  readonly rules: (now: number) => readonly ScreeningRule[];
  /** Told of a rule in force that gave no verdict because it failed. */
  readonly onFailure?: (module: string) => void;
  readonly onRun?: (run: RuleRun) => void;
}

/** Those of a rule's triggers that are about this kind of new order. */
export function screens(
  { triggers }: Rule,
  { isNewOrder, source }: ScreeningCandidate,
): Rule['triggers'] {
  return triggers.filter(({ everyNewTest }) => everyNewTest || (isNewOrder && source === 'v2'));
}

/** The screening of one message. Each order is judged as if those after it had not come yet. */
export class MessageScreening {
  readonly verdicts: RuleVerdict[] = [];
  readonly warnings: Problem[] = [];
  /** The status that the verdicts so far give each new order, by its id. */
  private readonly judged = new Map<string, RuleVerdict['status']>();
  private readonly records: ProposedRecords;

  constructor(
    private readonly options: ScreenerOptions,
    private readonly rules: readonly ScreeningRule[],
    proposal: Proposal,
    private readonly candidates: readonly ScreeningCandidate[],
    private readonly now: number,
  ) {
    const { store, mapper, runtime } = options;
    const types = rules.flatMap((rule) => typesFor(rule, runtime));
    const sources = { store, mapper, orderReader: runtime.orderReader, types };
    this.records = new ProposedRecords(sources, proposal, candidates);
  }

  /** Screens every candidate. The rules in force go first, so that one in shadow cannot use up their time. */
  async run(): Promise<void> {
    const deadline = performance.now() + SCREENING_MILLISECONDS;
    for (const shadow of [false, true]) {
      const rules = this.rules.filter((rule) => rule.shadow === shadow);
      for (let index = 0; rules.length > 0 && index < this.candidates.length; index++) {
        if (performance.now() <= deadline) {
          await this.screenOrder(index, rules);
          continue;
        }
        const reason = `time ran out before the last ${this.candidates.length - index} orders`;
        for (const rule of rules) this.fail(rule, reason);
        break;
      }
    }
  }

  private async screenOrder(index: number, rules: readonly ScreeningRule[]): Promise<void> {
    const candidate = this.candidates[index] as ScreeningCandidate;
    let record: ProposedRecord | undefined;
    for (const rule of rules) {
      try {
        record ??= await this.records.of(index, this.judged);
        if (!this.fires(rule, candidate, record)) continue;
        for (const input of orderInputs(rule, record, this.options.runtime))
          await this.judge(rule, input, candidate, record);
      } catch (error) {
        this.fail(rule, reasonOf(error));
      }
    }
  }

  private fires(
    rule: Rule,
    candidate: ScreeningCandidate,
    { resources, own }: ProposedRecord,
  ): boolean {
    const { release, zone } = this.options.runtime;
    const patient = resources.find(({ resourceType }) => resourceType === 'Patient');
    const today = localTime(this.now, zone);
    if (whyNotCovered(rule.module.metadata.coverage, patient, today) !== undefined) return false;
    return screens(rule, candidate).some(
      ({ requirement }) =>
        !requirement || own.some((each) => meets(each, requirement, modelOf(release), zone)),
    );
  }

  private async judge(
    rule: ScreeningRule,
    input: Input,
    candidate: ScreeningCandidate,
    record: ProposedRecord,
  ): Promise<void> {
    const { runtime, onRun } = this.options;
    const { resources, orders, isTestOrder, incoming } = record;
    const guidance = await evaluateRule(
      rule,
      input,
      { resources, orders, isTestOrder },
      runtime,
      this.now,
    );
    if (guidance.status === 'failure') throw new Error(guidance.messages[0]);
    // An order with no resource that fits the input `order` is one that the rule is not about.
    const missing = guidance.missing.includes(ORDER_INPUT) ? [] : guidance.missing;
    for (const name of missing)
      this.warn(rule, `did not run: nothing fills its required input ${quote(name)}`);
    for (const doubt of guidance.doubts) this.warn(rule, `may have missed something: ${doubt}`);
    const { shadow } = rule;
    const { values } = guidance;
    const module = referenceTo(rule.module.resource);
    const verdict = verdictOf(rule, guidance);
    onRun?.({ module, orderNumber: incoming?.number, shadow, verdict, values });
    if (verdict === undefined) return;
    const { order, groups, isNewOrder, placement } = candidate;
    this.verdicts.push({
      order,
      groups: isNewOrder ? undefined : groups,
      ...verdict,
      module,
      shadow: shadow || undefined,
      values,
    });
    if (!shadow && isNewOrder && this.judged.get(placement.order.id) !== 'rejected') {
      this.judged.set(placement.order.id, verdict.status);
    }
  }

  private fail(rule: ScreeningRule, reason: string): void {
    this.warn(rule, `gave no verdict: ${reason}`);
    if (!rule.shadow) this.options.onFailure?.(referenceTo(rule.module.resource));
  }

  private warn({ module, shadow }: ScreeningRule, text: string): void {
    const reason = `${referenceTo(module.resource)}${shadow ? ', in shadow,' : ''} ${text}`;
    if (this.warnings.every((each) => each.reason !== reason))
      this.warnings.push({ code: 207, reason, location: {} });
  }
}

/**
 * A rule's verdict with its reasons. Of a list, as for each of an order's tests, the most severe counts.
 * @throws Error for an output `verdict` that is no verdict.
 */
function verdictOf({ module }: Rule, { outputs }: Guidance): RuleRun['verdict'] {
  const valuesOf = (name: string): Value[] => outputs.get(name)?.map(({ value }) => value) ?? [];
  const stated = valuesOf('verdict').filter((each) => each !== 'pending' && each !== 'accepted');
  const odd = stated.find((each) => each !== 'review' && each !== 'rejected');
  if (odd !== undefined) {
    throw new Error(`its verdict ${quote(JSON.stringify(odd))} is neither review nor rejected`);
  }
  if (stated.length === 0) return undefined;
  const status = stated.includes('rejected') ? 'rejected' : 'review';
  const id = titleOf(module) === module.resource.id ? '' : ` (${module.resource.id})`;
  const reasons = valuesOf('reason').flatMap(
    (each) => textOf(each)?.replace(/\s+/g, ' ').trim() ?? [],
  );
  const why = reasons.length > 0 ? `: ${[...new Set(reasons)].join('; ')}` : '';
  return { status, description: titleOf(module) + id + why };
}

/**
 * The input of each run of a rule: the order, in the type declared and as far as it passes the
 * input's filters. A rule that takes one request gets each in turn.
 */
function orderInputs(
  rule: Rule,
  { own, incoming }: ProposedRecord,
  { release, zone }: Runtime,
): Input[] {
  const parameter = rule.inputs.find(({ name }) => name === ORDER_INPUT);
  if (parameter === undefined) return [{}];
  const { type, max, requirement } = parameter;
  const resources =
    type === 'Reference'
      ? own.filter((each) => referenceTo(each) === incoming?.references[0])
      : own.filter((each) => !requirement || meets(each, requirement, modelOf(release), zone));
  if (type === 'Reference' && resources.length === 0)
    throw new Error('the order could not be read');
  const values = resources.flatMap((resource) => {
    const value = fit({ type: resource.resourceType, value: resource }, type);
    return value === undefined ? [] : { type, value };
  });
  const runs = values.length > max ? values.map((value) => [value]) : [values];
  return runs.map((each) => ({ [ORDER_INPUT]: each }));
}
