/** The loaded modules at work on a store. */
import { BridgeError, quote } from '../common/problem.js';
import type { Resource } from '../fhir/resource.js';
import type { Store } from '../store/store.js';
import { ORDER_TYPES, overlaid, readPatientRecord } from './patient-record.js';
import { Lane } from './cql/threads.js';
import type { Rule } from './decision/definition.js';
import { evaluateRule, typesFor } from './decision/evaluate.js';
import { readInputs, type Argument } from './decision/inputs.js';
import { guidanceResponse } from './decision/response.js';
import { PATIENCE_MILLISECONDS } from './decision/message-screening.js';
import { Screener } from './decision/screening.js';
import type { Collection, Translated } from './load.js';
import { countMeasure, type MeasureRequest } from './measure/evaluate.js';
import { measureReport } from './measure/report.js';
import type { Catalogue, Module } from './modules/catalogue.js';
import type { Bound, Definition } from './modules/definition.js';
import { applyOrderSet, type Application, type Applied } from './order-set/apply.js';
import type { Runtime } from './runtime.js';
import { localTime, spanIn } from './time.js';

/** For one patient's part of an operation, on which no sender waits. */
export const OPERATION_MILLISECONDS = 30_000;

interface KnowledgeOptions {
  readonly store: Store;
  /** How long a rule may take over one order. */
  readonly ruleSeconds: number;
  /** Told which module failed to screen an order. */
  readonly onFailure?: (module: string) => void;
}

export class ModuleService {
  readonly catalogue: Catalogue;
  readonly screener: Screener;
  private readonly store: Store;
  /** Two threads, so that no order waits for a measure. */
  private readonly screening: Runtime;
  private readonly operations: Runtime;
  private readonly screens: readonly Bound<Rule>[];

  constructor(
    private readonly collection: Collection,
    private readonly translated: Translated,
    { store, ruleSeconds, onFailure }: KnowledgeOptions,
  ) {
    const { release, zone, catalogue } = collection;
    const limits = { run: ruleSeconds * 1000, wait: PATIENCE_MILLISECONDS };
    this.catalogue = catalogue;
    this.store = store;
    this.screening = { release, zone, lane: new Lane(translated.program, limits) };
    this.operations = {
      release,
      zone,
      lane: new Lane(translated.program, { run: OPERATION_MILLISECONDS }),
    };
    this.screens = collection.rules
      .filter(({ triggers, module }) => triggers.length > 0 && module.metadata.status === 'active')
      .map((rule) => translated.bind(rule));
    const rules = (now: number): Bound<Rule>[] =>
      this.screens.filter(({ module }) => catalogue.isInForce(module, now));
    this.screener = new Screener({ store, runtime: this.screening, rules, onFailure });
  }

  /** So that the first order does not wait for a thread to start. */
  async warm(): Promise<void> {
    if (this.screens.length > 0) await this.screening.lane.warm();
  }

  /** What the ledger knows of the patient is added to the application. @throws BridgeError */
  async apply(module: Module, application: Omit<Application, 'record'>): Promise<Applied> {
    const set = this.bound(this.collection.orderSets, module);
    const types = [...ORDER_TYPES, ...(typeof set.scope === 'string' ? [] : set.scope.types)];
    const record = await readPatientRecord(this.store, application.patient.id ?? '', types);
    return applyOrderSet(set, { ...application, record }, this.operations);
  }

  /**
   * Gives a GuidanceResponse. `at` is the time that the rule takes for now.
   * @throws BridgeError for input that the module does not declare.
   */
  async evaluate(
    module: Module,
    given: readonly Argument[],
    { at, ...asking }: { readonly base: string; readonly requestId?: string; readonly at?: string },
  ): Promise<{ response: Resource; patientId?: string }> {
    const { store, operations } = this;
    const rule = this.bound(this.collection.rules, module);
    const { values, resources, patientId } = await readInputs(rule, given, store, operations);
    const stored =
      patientId === undefined ? [] : await readPatientRecord(store, patientId, typesFor(rule));
    const now = at === undefined ? Date.now() : spanIn(at, operations.zone)?.start;
    if (now === undefined) throw new BridgeError(102, `${quote(at ?? '')} is no date or time`);
    const guidance = await evaluateRule(rule, values, overlaid(stored, resources), operations, now);
    const { release, zone } = operations;
    const date = localTime(Date.now(), zone);
    return {
      response: guidanceResponse(rule, guidance, { ...asking, release, patientId, date }),
      patientId,
    };
  }

  /** Gives a MeasureReport. @throws BridgeError */
  async evaluateMeasure(module: Module, request: MeasureRequest, base: string): Promise<Resource> {
    const { store, operations } = this;
    const { patientId, periodStart: start, periodEnd: end } = request;
    if (patientId !== undefined && (await store.read('Patient', patientId))?.json === undefined) {
      throw new BridgeError(204, `there is no Patient ${quote(patientId)}`);
    }
    const measure = this.bound(this.collection.measures, module);
    const counts = await countMeasure(measure, request, store, operations);
    const { release, zone } = operations;
    const date = localTime(Date.now(), zone);
    return measureReport(measure, counts, {
      release,
      period: { start, end },
      patientId,
      date,
      base,
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.screening.lane.close(), this.operations.lane.close()]);
  }

  private bound<D extends Definition>(definitions: readonly D[], module: Module): Bound<D> {
    return this.translated.bind(definitions.find((each) => each.module === module) as D);
  }
}
