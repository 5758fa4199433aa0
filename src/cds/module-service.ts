/** Runs the loaded modules against a store: screening, $apply, $evaluate and $evaluate-measure. */
import { BridgeError, quote } from '../common/problem.js';
import type { ModelName } from '../fhir/model.js';
import type { Resource } from '../fhir/resource.js';
import type { Store } from '../store/store.js';
import { ORDER_TYPES, overlaid, readPatientRecord } from './patient-record.js';
import { EngineThread } from './cql/threads.js';
import type { Rule } from './decision/definition.js';
import { evaluateRule, typesFor } from './decision/evaluate.js';
import { readInputs, type Argument } from './decision/inputs.js';
import { guidanceResponse } from './decision/response.js';
import {
  SCREENING_MILLISECONDS,
  type ScreenerOptions,
  type ScreeningRule,
} from './decision/message-screening.js';
import { Screener } from './decision/screening.js';
import type { ModuleSet, Translated } from './load.js';
import { countMeasure, type MeasureRequest } from './measure/evaluate.js';
import { measureReport } from './measure/report.js';
import type { Catalogue, Module } from './modules/catalogue.js';
import type { WithLogic, Definition } from './modules/definition.js';
import { applyOrderSet, type Application, type Applied } from './order-set/apply.js';
import { RELEASE_TRAITS } from './releases.js';
import type { Runtime } from './runtime.js';
import { localTime, spanIn } from './time.js';

/** For one patient's part of an operation, on which no sender waits. */
export const OPERATION_MILLISECONDS = 30_000;

interface ModuleServiceOptions extends Pick<
  ScreenerOptions,
  'store' | 'mapper' | 'onFailure' | 'onRun'
> {
  /** How long a rule may take over one order. */
  readonly ruleSeconds: number;
}

export class ModuleService {
  readonly catalogue: Catalogue;
  /** The build of FHIR in which a GuidanceResponse or a MeasureReport is written. */
  readonly answerBuild: ModelName;
  readonly screener: Screener;
  private readonly store: Store;
  /** Two threads, so that no order waits for a measure. */
  private readonly screening: Runtime;
  private readonly operations: Runtime;
  private readonly screens: readonly WithLogic<Rule>[];

  constructor(
    private readonly moduleSet: ModuleSet,
    private readonly translated: Translated,
    { ruleSeconds, ...options }: ModuleServiceOptions,
  ) {
    const { release, zone, catalogue } = moduleSet;
    const limits = { run: ruleSeconds * 1000, wait: SCREENING_MILLISECONDS };
    this.catalogue = catalogue;
    this.answerBuild = RELEASE_TRAITS[release].answerBuild;
    this.store = options.store;
    this.screening = { release, zone, engine: new EngineThread(translated.program, limits) };
    this.operations = {
      release,
      zone,
      engine: new EngineThread(translated.program, { run: OPERATION_MILLISECONDS }),
    };
    // A draft may lack its logic, and is then passed over.
    this.screens = moduleSet.rules
      .filter(
        ({ triggers, module }) => triggers.length > 0 && module.metadata.status !== 'inactive',
      )
      .map((rule) => translated.bind(rule))
      .filter(({ scope }) => typeof scope !== 'string');
    const rules = (now: number): ScreeningRule[] =>
      this.screens.flatMap((rule) => {
        const shadow = catalogue.isInShadow(rule.module, now);
        return shadow || catalogue.isInForce(rule.module, now) ? { ...rule, shadow } : [];
      });
    this.screener = new Screener({ ...options, runtime: this.screening, rules });
  }

  /** Starts the screening thread, so that the first order does not wait for it. */
  async warm(): Promise<void> {
    if (this.screens.length > 0) await this.screening.engine.warm();
  }

  /** Applies an order set to a patient, with what the store has of that patient. @throws BridgeError */
  async apply(module: Module, application: Omit<Application, 'record'>): Promise<Applied> {
    const set = this.bound(this.moduleSet.orderSets, module);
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
    {
      at,
      ...request
    }: { readonly base: string; readonly requestId?: string; readonly at?: string },
  ): Promise<{ response: Resource; patientId?: string }> {
    const { store, operations } = this;
    const rule = this.bound(this.moduleSet.rules, module);
    const { values, resources, patientId } = await readInputs(rule, given, store, operations);
    const stored =
      patientId === undefined ? [] : await readPatientRecord(store, patientId, typesFor(rule));
    const now = at === undefined ? Date.now() : spanIn(at, operations.zone)?.start;
    if (now === undefined) throw new BridgeError(102, `${quote(at ?? '')} is no date or time`);
    const record = { resources: overlaid(stored, resources) };
    const guidance = await evaluateRule(rule, values, record, operations, now);
    const { release, zone } = operations;
    const date = localTime(Date.now(), zone);
    return {
      response: guidanceResponse(rule, guidance, { ...request, release, patientId, date }),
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
    const measure = this.bound(this.moduleSet.measures, module);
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
    await Promise.all([this.screening.engine.close(), this.operations.engine.close()]);
  }

  private bound<D extends Definition>(definitions: readonly D[], module: Module): WithLogic<D> {
    return this.translated.bind(definitions.find((each) => each.module === module) as D);
  }
}
