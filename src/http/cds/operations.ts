/** `$apply`, `$evaluate` and `$evaluate-measure`. None changes anything, so each takes GET too. */
import { randomUUID } from 'node:crypto';
import type { FastifyReply } from 'fastify';
import { BridgeError, describeProblem, quote, type Problem } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import { isResource } from '../../fhir/values.js';
import { resourcesOf } from '../../cds/patient-record.js';
import { referenceTo } from '../../cds/elements.js';
import type { ModuleService } from '../../cds/module-service.js';
import type { Module } from '../../cds/modules/catalogue.js';
import { ModulesError } from '../../cds/modules/findings.js';
import { asBundle, asMessages } from '../../cds/order-set/output.js';
import type { TableMapper } from '../../mapping/load.js';
import { Unavailable } from '../../store/errors.js';
import { acceptBytes } from '../body-parsers.js';
import { audit, type HttpContext, type Routes } from '../context.js';
import { HttpError } from '../error.js';
import { sendResource } from '../fhir/send.js';
import { baseUrl } from '../fhir/stored.js';
import { V2_MEDIA_TYPE } from '../v2.js';
import { Arguments, idIn } from './arguments.js';
import { moduleNamed } from './read.js';
import { sendAs } from './send.js';

/** The name of the one operation that each type of module has. */
export const OPERATIONS = {
  OrderSet: 'apply',
  DecisionSupportServiceModule: 'evaluate',
  Measure: 'evaluate-measure',
} as const;

const MOST_WARNINGS = 20;
const APPLY_PARAMETERS = [
  'patient',
  'subject',
  'select',
  'omit',
  'practitioner',
  'encounter',
  'group',
  'v2',
  'sender',
  'receiver',
];

/** The routes `/fhir/Type/id/$operation`. */
export function moduleOperationRoutes(service: ModuleService, mapper: TableMapper): Routes {
  return (app, context) => {
    acceptBytes(app, '*');
    for (const [type, name] of Object.entries(OPERATIONS)) {
      // The name is a parameter because clients write its $ as %24 too.
      app.route<{ Params: { id: string; operation: string } }>({
        method: ['GET', 'POST'],
        url: `/fhir/${type}/:id/:operation`,
        handler: async (request, reply) => {
          const { id, operation } = request.params;
          if (operation !== `$${name}`) {
            throw new HttpError(
              404,
              'not-supported',
              `a ${type} has $${name}, and no ${quote(operation)}`,
            );
          }
          const given = new Arguments(request, context);
          const module = moduleNamed(service.catalogue, type, id, given.text('version'));
          const call = new OperationCall(service, mapper, context, module, given, reply);
          return call[name]().catch(rethrow);
        },
      });
    }
  };
}

/**
 * Gives 422 when a module cannot do what is asked: neither the request nor the store is at fault.
 */
function rethrow(error: unknown): never {
  if (!(error instanceof BridgeError) || error instanceof Unavailable) throw error;
  if (error.code === 204) throw new HttpError(404, 'not-found', error.reason);
  if (error.code < 200 && !(error instanceof ModulesError)) throw error;
  throw new HttpError(422, 'business-rule', error.reason);
}

/** Checks `reportType` against `patient`, which is what decides the kind of report. */
function checkReportType(stated: string | undefined, patientId: string | undefined): void {
  const [fitting, circumstance] =
    patientId === undefined
      ? [['population', 'summary'], 'without']
      : [['patient', 'subject', 'individual'], 'with'];
  if (stated === undefined || fitting.includes(stated)) return;
  const reason = `${circumstance} a patient, reportType is ${fitting.join(' or ')}`;
  throw new BridgeError(103, `${reason}, not ${quote(stated)}`);
}

class OperationCall {
  constructor(
    private readonly service: ModuleService,
    private readonly mapper: TableMapper,
    private readonly context: HttpContext,
    private readonly module: Module,
    private readonly given: Arguments,
    private readonly reply: FastifyReply,
  ) {}

  async apply(): Promise<FastifyReply> {
    const { given, reply, mapper } = this;
    given.allowOnly(APPLY_PARAMETERS);
    const patient = await this.resource('Patient', 'patient', 'subject');
    if (patient === undefined) throw new BridgeError(101, 'patient is required');
    const now = Date.now();
    const applied = await this.service.apply(this.module, {
      patient,
      practitioner: await this.resource('Practitioner', 'practitioner'),
      encounter: await this.resource('Encounter', 'encounter'),
      select: given.texts('select'),
      omit: given.texts('omit'),
      group: given.text('group'),
      now,
    });
    await this.audit('apply', patient.id);
    const version = given.text('v2');
    if (version === undefined && !reply.request.headers.accept?.includes(V2_MEDIA_TYPE)) {
      this.warn(applied.notes);
      return sendResource(this.context, reply, asBundle(applied, mapper.release, now));
    }
    const addressing = { version, sender: given.text('sender'), receiver: given.text('receiver') };
    const { messages, warnings } = asMessages(applied, mapper, addressing);
    this.warn([...applied.notes, ...warnings]);
    return reply.type(`${V2_MEDIA_TYPE}; charset=utf-8`).send(messages.join(''));
  }

  async evaluate(): Promise<FastifyReply> {
    const options = {
      requestId: this.given.text('requestId'),
      at: this.given.date('evaluateAtDateTime'),
      base: this.base(),
    };
    const { response, patientId } = await this.service.evaluate(
      this.module,
      this.given.remaining(),
      options,
    );
    await this.audit('evaluate', patientId);
    return this.send(response);
  }

  async 'evaluate-measure'(): Promise<FastifyReply> {
    const { given, reply } = this;
    given.allowOnly(['periodStart', 'periodEnd', 'patient', 'subject', 'reportType']);
    const [periodStart = '', periodEnd = ''] = ['periodStart', 'periodEnd'].map((name) => {
      const date = given.date(name);
      if (date === undefined) throw new BridgeError(101, `${name} is required`);
      return date;
    });
    const patient = given.one('patient', 'subject');
    const patientId = patient && idIn(patient, 'Patient');
    checkReportType(given.text('reportType'), patientId);
    const disconnected = new AbortController();
    reply.raw.once('close', () => disconnected.abort());
    const doubts = { count: 0, first: '' };
    const onDoubt = (doubt: string): void => {
      doubts.count++;
      doubts.first ||= doubt;
    };
    let testRecords = 0;
    const onTestData = (): void => void testRecords++;
    const cautions: string[] = [];
    const onCaution = (caution: string): void => void cautions.push(caution);
    const request = {
      periodStart,
      periodEnd,
      patientId,
      onCaution,
      signal: disconnected.signal,
      onDoubt,
      onTestData,
    };
    const report = await this.service.evaluateMeasure(this.module, request, this.base());
    await this.audit('evaluate-measure', patientId);
    const reasons = [
      ...cautions,
      doubts.count > 0 &&
        `a comparison had no answer for ${doubts.count} of the patients; for one, ${doubts.first}`,
      testRecords > 0 && `test data (HTEST) is not counted: ${testRecords} of the patients`,
    ];
    this.warn(reasons.flatMap((reason) => (reason ? { code: 102, reason, location: {} } : [])));
    return this.send(report);
  }

  /** Gives a resource argument: one that is posted whole, or the stored one that it names. */
  private async resource(type: string, ...names: string[]): Promise<Resource | undefined> {
    const argument = this.given.one(...names);
    if (argument === undefined) return undefined;
    const { value } = argument;
    if (isResource(value) && value.resourceType === type) {
      return { ...value, id: value.id ?? randomUUID() };
    }
    const reference = `${type}/${idIn(argument, type)}`;
    const [stored] = resourcesOf((await this.context.store.resources([reference])).values());
    if (stored === undefined) throw new BridgeError(204, `there is no ${quote(reference)}`);
    return stored;
  }

  /**
   * Sends warnings as headers, in ASCII. Neither a transaction nor a v2 message has a place for
   * them.
   */
  private warn(problems: readonly Problem[]): void {
    const texts = problems
      .slice(0, MOST_WARNINGS)
      .map((problem) => describeProblem(problem).slice(0, 300));
    const warnings = texts.map((text) => `299 - ${JSON.stringify(text.replace(/[^ -~]/g, '?'))}`);
    if (warnings.length > 0) this.reply.header('warning', warnings);
  }

  private audit(action: string, patientId: string | undefined): Promise<void> {
    const about = patientId === undefined ? '' : ` for Patient/${patientId}`;
    return audit(
      this.context,
      this.reply.request,
      action,
      referenceTo(this.module.resource) + about,
    );
  }

  private base(): string {
    return baseUrl(this.context, this.reply.request);
  }

  private send(resource: Resource): FastifyReply {
    const { release } = this.context.store;
    return sendAs(this.reply, release, { resource, build: this.service.answerBuild });
  }
}
