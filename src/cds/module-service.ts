/** The operations of the loaded modules: $apply, $evaluate and $evaluate-measure. */
import { BridgeError, quote } from '../common/problem.js';
import type { ModelName } from '../fhir/model.js';
import type { Resource } from '../fhir/resource.js';
import type { CompiledTables } from '../mapping/plan.js';
import type { Store } from '../store/store.js';
import { checkNotMerged, overlaid, readPatientRecord } from './patient-record.js';
import { EngineThread } from './cql/threads.js';
import { evaluateRule, typesFor } from './decision/evaluate.js';
import { readInputs, type Argument } from './decision/inputs.js';
import { guidanceResponse } from './decision/response.js';
import type { ModuleSet, Translated } from './load.js';
import { countMeasure, type MeasureRequest } from './measure/evaluate.js';
import { measureReport } from './measure/report.js';
import { cautionsFor, type Catalogue, type Module } from './modules/catalogue.js';
import type { WithLogic, Definition } from './modules/definition.js';
import { applyOrderSet, type OrderSetInput, type AppliedOrderSet } from './order-set/apply.js';
import { RELEASE_TRAITS } from './releases.js';
import { runtimeOf, typesReadBy, type Runtime } from './runtime.js';
import { localTime, spanIn } from './time.js';

/** How long an operation may take over one patient. No sender waits for it, so it is generous. */
export const OPERATION_MILLISECONDS = 30_000;

/** Runs the operations over the patients of one store. */
export class ModuleService {
  readonly catalogue: Catalogue;
  /** The build of FHIR in which a GuidanceResponse or a MeasureReport is written. */
  readonly answerBuild: ModelName;
  /** Operations have a thread of their own, so that no order waits for a measure. */
  private readonly operations: Runtime;

  constructor(
    private readonly moduleSet: ModuleSet,
    private readonly translated: Translated,
    private readonly store: Store,
    plan: CompiledTables,
  ) {
    const { release, catalogue } = moduleSet;
    const engine = new EngineThread(translated.program, { run: OPERATION_MILLISECONDS });
    this.catalogue = catalogue;
    this.answerBuild = RELEASE_TRAITS[release].answerBuild;
    this.operations = runtimeOf(moduleSet, plan, engine);
  }

  /** Applies an order set to a patient, with what the store has of that patient. @throws BridgeError */
  async apply(
    module: Module,
    application: Omit<OrderSetInput, 'record'>,
  ): Promise<AppliedOrderSet> {
    const set = this.withLogic(this.moduleSet.orderSets, module);
    const { roles, types: orderTypes } = this.operations.orderReader;
    const types = [...orderTypes, ...typesReadBy(set.scope, this.operations)];
    const record = await readPatientRecord(this.store, roles, application.patient.id ?? '', types);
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
    const rule = this.withLogic(this.moduleSet.rules, module);
    const { values, resources, patientId } = await readInputs(rule, given, store, operations);
    const stored =
      patientId === undefined
        ? []
        : await readPatientRecord(
            store,
            operations.orderReader.roles,
            patientId,
            typesFor(rule, operations),
          );
    const now = at === undefined ? Date.now() : spanIn(at, operations.zone)?.start;
    if (now === undefined) throw new BridgeError(102, `${quote(at ?? '')} is no date or time`);
    const record = { resources: overlaid(stored, resources) };
    const patient = record.resources.find((each) =>
      operations.orderReader.roles.is(each, 'patient'),
    );
    checkNotMerged(patient);
    const evaluated = await evaluateRule(rule, values, record, operations, now);
    const { release, zone } = operations;
    const cautions = cautionsFor(module, 'rule', { now, zone, patient });
    const guidance = { ...evaluated, messages: [...evaluated.messages, ...cautions] };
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
    const measure = this.withLogic(this.moduleSet.measures, module);
    for (const caution of cautionsFor(module, 'measure', {
      now: Date.now(),
      zone: operations.zone,
    }))
      request.onCaution?.(caution);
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

  close(): Promise<void> {
    return this.operations.engine.close();
  }

  private withLogic<D extends Definition>(definitions: readonly D[], module: Module): WithLogic<D> {
    return this.translated.bind(definitions.find((each) => each.module === module) as D);
  }
}
