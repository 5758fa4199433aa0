/** A thread that runs translated CQL, one job at a time. It is ended when a job overruns. */
import { createRequire } from 'node:module';
import { parentPort, workerData } from 'node:worker_threads';
import cql from 'cql-execution';
import { reasonOf } from '../../common/problem.js';
import type { Element, Value } from '../../fhir/resource.js';
import { RELEASE_TRAITS } from '../releases.js';
import { extendCodeMatching } from './codes.js';
import { describeValue } from './describe.js';
import { addDoubt, takeDoubts } from './doubts.js';
import { dateTimeOf, fromCql, jsonOf, orderTuple, resultTuple, toCql } from './marshal.js';
import type { TypeSpecifier, Wrap } from './marshal.js';
import { canonicalOf } from './protocol.js';
import type { Call, Expression, Job, Program, EngineReply, Result } from './protocol.js';
import {
  extendQuantityOperators,
  isIncomparable,
  quantityOf,
  type OperatorClasses,
} from './quantities.js';
import { extendTimeComparisons } from './times.js';

interface Executable {
  execute(context: cql.Context): Promise<unknown>;
}

/** What we use of the engine's library, which its own types leave as `any`. */
interface Library {
  readonly parameters: Record<string, { parameterTypeSpecifier?: TypeSpecifier }>;
  readonly expressions: Record<string, Executable>;
  readonly functions: Record<string, { parameters: { name: string }[]; expression: Executable }[]>;
}

const { release, libraries: elms, valueSets } = workerData as Program;
// The package's own type declarations do not compile.
const { FHIRWrapper } = createRequire(import.meta.url)('cql-exec-fhir') as {
  FHIRWrapper: Record<string, () => { wrap: Wrap }>;
};
const wrapper = FHIRWrapper[RELEASE_TRAITS[release].wrapper]?.() as { wrap: Wrap };
const wrap: Wrap = (json, type) => wrapper.wrap(json, type);
const operators = createRequire(import.meta.url)(
  'cql-execution/lib/elm/expressions.js',
) as OperatorClasses;
// The quantities' operators go on the outside, since they need their operands unchecked.
extendTimeComparisons(operators);
extendQuantityOperators(operators);
extendCodeMatching();

class Repository extends cql.Repository {
  override resolve(path: string, version: string): cql.Library | undefined {
    const library = super.resolve(path, version);
    const { functions } = (library ?? {}) as Partial<Library>;
    for (const definition of path === 'FHIRHelpers' ? (functions?.ToQuantity ?? []) : []) {
      const operand = definition.parameters[0]?.name ?? '';
      definition.expression = {
        execute: (context) => Promise.resolve(quantityOf(jsonOf(context.get(operand)))),
      };
    }
    return library;
  }
}

const repository = new Repository(elms);
const libraries = elms.map((elm) => new cql.Library(elm, repository) as Library);

const expansions = new Map(
  Object.entries(valueSets).map(([id, members]) => {
    const codes = members.map(({ code, system }) => new cql.Code(code, system));
    return [id, new cql.ValueSet(id, undefined, codes)];
  }),
);
const terminology: cql.TerminologyProvider = {
  findValueSet: (id, version) => expansions.get(canonicalOf(id, version)) ?? null,
  findValueSetsByOid: (id) => [expansions.get(id) ?? []].flat(),
};

const listener = {
  onMessage(_source: unknown, _code: string, severity: string, message: string): void {
    if (severity === 'Error') throw new Error(message);
  },
};

class Evaluation {
  private readonly contexts = new Map<number, cql.PatientContext>();
  private readonly records = new Map<string, unknown[]>();

  constructor(private readonly job: Job) {}

  async result(call: Call): Promise<Result | Result[]> {
    if (!call.isFunction) return outputOf(await this.define(call));
    const over = call.over && (await this.define(call.over));
    const members = Array.isArray(over) ? over : this.retrieve('Patient');
    const results: Result[] = [];
    for (const member of members as unknown[]) {
      if (fromCql(member) !== null) results.push(outputOf(await this.apply(call, member)));
    }
    return results;
  }

  /** The definitions that the calls made use of, each with its value in words. */
  valuesUsed(): Record<string, string> {
    const asked = new Set(['Patient', ...this.job.calls.map(({ name }) => name)]);
    const used = [...this.contexts.values()].flatMap((context) =>
      Object.entries(context.context_values as Record<string, unknown>),
    );
    return Object.fromEntries(
      used
        .filter(([name]) => !asked.has(name))
        .map(([name, value]) => [name, describeValue(fromCql(value))]),
    );
  }

  private async define({ library, name }: Expression): Promise<unknown> {
    const context = this.contextOf(library);
    const known = context.context_values as Record<string, unknown>;
    if (Object.hasOwn(known, name)) return known[name];
    return libraries[library]?.expressions[name]?.execute(context);
  }

  private async apply({ library, name }: Expression, member: unknown): Promise<unknown> {
    const definition = libraries[library]?.functions[name]?.find(
      ({ parameters }) => parameters.length <= 1,
    );
    const context = this.contextOf(library).childContext();
    for (const parameter of definition?.parameters ?? []) context.set(parameter.name, member);
    return definition?.expression.execute(context);
  }

  private retrieve(type: string): unknown[] {
    let records = this.records.get(type);
    if (records === undefined) {
      const isWanted = (resource: Value): boolean => (resource as Element).resourceType === type;
      records = this.job.resources.filter(isWanted).map((resource) => wrap(resource));
      this.records.set(type, records);
    }
    return records;
  }

  private contextOf(index: number): cql.PatientContext {
    let context = this.contexts.get(index);
    if (context !== undefined) return context;
    const library = libraries[index] as Library;
    const patient = {
      findRecords: (profile: string, details?: { datatype: string }) =>
        this.retrieve((details?.datatype ?? profile).replace(/^.*[}/]/, '')),
    };
    context = new cql.PatientContext(
      library as cql.Library,
      patient as unknown as cql.PatientObject,
      terminology,
      this.parametersOf(library),
      dateTimeOf(this.job.now) ?? undefined,
      listener,
    );
    this.contexts.set(index, context);
    return context;
  }

  /**
   * Converts the job's parameters to their declared types. An included library may hold the
   * declaration.
   */
  private parametersOf(library: Library): Record<string, unknown> {
    const parameters: Record<string, unknown> = {};
    for (const [name, values] of Object.entries(this.job.parameters)) {
      const declaring = [library, ...libraries].find((each) => name in each.parameters);
      const declared = declaring?.parameters[name]?.parameterTypeSpecifier;
      if (declaring === undefined) continue;
      if (values.length > 1 && declared?.type !== 'ListTypeSpecifier') {
        throw new Error(`"${name}" has ${values.length} values, but its CQL declares no List`);
      }
      parameters[name] = toCql(values, declared, wrap);
    }
    return {
      ...parameters,
      'Ledger Orders': this.job.orders.map(orderTuple),
      'Ledger Results': this.job.results.map(resultTuple),
    };
  }
}

/** What a call gave, as FHIR. A result that is no quantity has no such form, and is reported. */
function outputOf(value: unknown): Result {
  for (const each of [value].flat().filter(isIncomparable))
    addDoubt(`${String(each)} is no quantity, so it is left out`);
  return fromCql(value);
}

async function answer(text: string): Promise<EngineReply> {
  try {
    const job = JSON.parse(text) as Job;
    const evaluation = new Evaluation(job);
    const results = [];
    for (const call of job.calls) results.push(await evaluation.result(call));
    const values = job.tellsValues ? evaluation.valuesUsed() : {};
    return { results: JSON.stringify(results), doubts: takeDoubts(), values };
  } catch (error) {
    takeDoubts();
    return { error: reasonOf(error).replace(/\s*\n\s*/g, ' ') };
  }
}

parentPort?.on('message', (job: string) => {
  void answer(job).then((reply) => parentPort?.postMessage(reply));
});
parentPort?.postMessage('ready');
