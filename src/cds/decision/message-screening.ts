import { quote, reasonOf, type Problem } from '../../common/problem.js';
import { modelOf } from '../../fhir/model.js';
import type { IdentifiedResource, Resource } from '../../fhir/resource.js';
import { ownerOf } from '../../ledger/ids.js';
import type { LedgerDecision } from '../../ledger/ledger.js';
import type { Placement } from '../../ledger/placement.js';
import { combined, type RuleVerdict } from '../../ledger/verdicts.js';
import type { Entry, ResourceWrite, Store } from '../../store/store.js';
import {
  ordersIn,
  ORDER_TYPES,
  overlaid,
  readPatientRecord,
  type PatientOrder,
} from '../patient-record.js';
import type { Typed } from '../cql/protocol.js';
import { referenceTo } from '../elements.js';
import { fit } from '../fit.js';
import { titleOf } from '../modules/catalogue.js';
import type { WithLogic } from '../modules/definition.js';
import type { Runtime } from '../runtime.js';
import { ORDER_INPUT, type Rule } from './definition.js';
import { evaluateRule, typesFor } from './evaluate.js';
import { meets } from './requirements.js';

/** Rules hold a message up no longer than a sender would wait for its reply. */
export const SCREENING_MILLISECONDS = 15_000;

type Verdict = Pick<RuleVerdict, 'status' | 'description'>;
type Input = Record<string, Typed[]>;

/** What a message would change, were it committed. */
export interface Proposal {
  readonly decision: LedgerDecision;
  readonly entries: readonly Entry[];
  readonly resources: readonly (ResourceWrite & { readonly orderId: string })[];
}

export interface ScreenerOptions {
  readonly store: Store;
  readonly runtime: Runtime;
  /** The rules that screen at this time. */
  readonly rules: (now: number) => readonly WithLogic<Rule>[];
  /** Told of a rule that gave no verdict because it failed. */
  readonly onFailure?: (module: string) => void;
}

/** The screening of one message. Each order is judged as if those after it had not come yet. */
export class MessageScreening {
  readonly failures: Problem[] = [];
  private readonly given = new Map<string, Verdict>();
  private readonly records = new Map<string, Resource[]>();

  constructor(
    private readonly options: ScreenerOptions,
    private readonly rules: readonly WithLogic<Rule>[],
    private readonly proposal: Proposal,
    private readonly orders: readonly Placement[],
    private readonly now: number,
  ) {}

  /** By order id. */
  async verdicts(): Promise<ReadonlyMap<string, Verdict>> {
    const deadline = performance.now() + SCREENING_MILLISECONDS;
    for (const [index, { order, patient }] of this.orders.entries()) {
      if (performance.now() > deadline) {
        const reason = `time ran out before the last ${this.orders.length - index} orders`;
        for (const rule of this.rules) this.fail(rule, reason);
        break;
      }
      const later = new Set(this.orders.slice(index + 1).map((each) => each.order.id));
      let record: Resource[] | undefined;
      const verdicts: Verdict[] = [];
      for (const rule of this.rules) {
        try {
          record ??= await this.recordOf(order.id, patient?.id, later);
          for (const given of this.inputsFor(rule, order.id, record)) {
            const verdict = await this.judge(rule, given, record);
            if (verdict !== undefined) verdicts.push(verdict);
          }
        } catch (error) {
          this.fail(rule, reasonOf(error));
        }
      }
      if (verdicts.length > 0) this.given.set(order.id, combined(verdicts));
    }
    return this.given;
  }

  private async recordOf(
    orderId: string,
    patientId: string | undefined,
    later: ReadonlySet<string>,
  ): Promise<Resource[]> {
    const { decision, resources } = this.proposal;
    const ofOthers = new Set(
      decision.placements.flatMap((each) =>
        each && each.order.id !== orderId && (!patientId || each.patient?.id !== patientId)
          ? each.order.id
          : [],
      ),
    );
    const proposed = resources.flatMap(({ content, orderId: owner, type, id }) => {
      const isOwn =
        type === 'Patient' ? id === patientId : !ofOthers.has(owner) && !later.has(ownerOf(id));
      return content && isOwn ? this.asJudged(content.resource) : [];
    });
    return overlaid(patientId === undefined ? [] : await this.stored(patientId), proposed);
  }

  /** A response as it will be stored, so that a rejected order is no earlier order to repeat. */
  private asJudged(resource: IdentifiedResource): Resource {
    const status = this.given.get(ownerOf(resource.id))?.status;
    if (status === undefined) return resource;
    if (resource.resourceType === 'OrderResponse') return { ...resource, orderStatus: status };
    if (resource.resourceType !== 'Task') return resource;
    return { ...resource, businessStatus: { coding: [{ code: status }] } };
  }

  private async stored(patientId: string): Promise<Resource[]> {
    let record = this.records.get(patientId);
    if (record === undefined) {
      const types = [...ORDER_TYPES, ...this.rules.flatMap(typesFor)];
      record = await readPatientRecord(this.options.store, patientId, types);
      this.records.set(patientId, record);
    }
    return record;
  }

  /** The input of each run of a rule on an order; none if no trigger fires. */
  private inputsFor(rule: Rule, orderId: string, record: Resource[]): Input[] {
    const { runtime } = this.options;
    const own = record.filter(({ id = '' }) => ownerOf(id) === orderId);
    const model = modelOf(runtime.release);
    const fires = rule.triggers.some(
      (trigger) => !trigger || own.some((each) => meets(each, trigger, model, runtime.zone)),
    );
    return fires ? orderInputs(rule, ordersIn(own, runtime.zone)[0], own) : [];
  }

  private async judge(
    rule: WithLogic<Rule>,
    given: Input,
    record: Resource[],
  ): Promise<Verdict | undefined> {
    const { runtime } = this.options;
    const { status, outputs, messages } = await evaluateRule(
      rule,
      given,
      record,
      runtime,
      this.now,
    );
    if (status === 'failure') throw new Error(messages[0]);
    const [verdict, reason] = ['verdict', 'reason'].map((name) => outputs.get(name)?.[0]?.value);
    if (verdict === undefined || verdict === 'pending' || verdict === 'accepted') return undefined;
    if (verdict !== 'review' && verdict !== 'rejected') {
      throw new Error(
        `its verdict ${quote(JSON.stringify(verdict))} is neither review nor rejected`,
      );
    }
    const { module } = rule;
    const name = titleOf(module) === module.resource.id ? '' : ` (${module.resource.id})`;
    const why = typeof reason === 'string' ? `: ${reason.replace(/\s+/g, ' ').trim()}` : '';
    return { status: verdict, description: titleOf(module) + name + why };
  }

  private fail({ module }: Rule, reason: string): void {
    const name = referenceTo(module.resource);
    this.failures.push({
      code: 207,
      reason: `${name} gave no verdict: ${reason}`,
      location: {},
    });
    this.options.onFailure?.(name);
  }
}

/** The incoming order, in whatever type it is declared. A rule that takes one request gets each in turn. */
function orderInputs(rule: Rule, order: PatientOrder | undefined, own: Resource[]): Input[] {
  const parameter = rule.inputs.find(({ name }) => name === ORDER_INPUT);
  if (parameter === undefined) return [{}];
  const { type, max } = parameter;
  const root = own.find((resource) => referenceTo(resource) === order?.references[0]);
  const resources = type === 'Reference' ? [root ?? []].flat() : own;
  const values = resources.flatMap((resource) => {
    const value = fit({ type: resource.resourceType, value: resource }, type);
    return value === undefined ? [] : { type, value };
  });
  const runs = values.length > max ? values.map((value) => [value]) : [values];
  return runs.map((each) => ({ [ORDER_INPUT]: each }));
}
