/** The work of `orderbridge order-set`. */
import { readdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { DEFAULT_RELEASE } from '../fhir/releases.js';
import { BridgeError, describeProblem, type Problem } from '../common/problem.js';
import { serialize } from '../fhir/format.js';
import type { Resource } from '../fhir/resource.js';
import { EngineThread } from '../cds/cql/threads.js';
import { OPERATION_MILLISECONDS } from '../cds/module-service.js';
import { ModuleSet } from '../cds/load.js';
import { ModulesError } from '../cds/modules/findings.js';
import { applyOrderSet, type AppliedOrderSet } from '../cds/order-set/apply.js';
import type { OrderSet } from '../cds/order-set/definition.js';
import { asBundle, asMessages } from '../cds/order-set/output.js';
import { select } from '../cds/order-set/selection.js';
import { describeOrderSet } from '../cds/order-set/tree.js';
import { runtimeOf } from '../cds/runtime.js';
import { loadMapper, tableOptionsOf, type TableMapper } from '../mapping/load.js';
import { mappingSettingsFrom, type MappingFlags, type MappingSettings } from './options.js';
import { currentVisit, onlyOne, readPatientFile } from './order-set-patient.js';
import { UsageError } from './usage.js';

export interface OrderSetFlags extends MappingFlags {
  readonly select?: string[];
  readonly omit?: string[];
  readonly patient?: string;
  readonly practitioner?: string;
  readonly group?: string;
  readonly format?: 'json' | 'xml' | 'v2';
  readonly v2?: string;
  readonly sender?: string;
  readonly receiver?: string;
  readonly modules?: string[];
}

/** Prints the set's tree, or with --patient the orders that it makes. */
export async function runOrderSet(file: string, flags: OrderSetFlags): Promise<void> {
  const { patient, select: chosen, omit, format, v2 } = flags;
  if (patient === undefined && (chosen ?? omit ?? format ?? v2) !== undefined) {
    throw new UsageError('orders need a patient: add --patient FILE');
  }
  if (v2 !== undefined && (format ?? 'v2') !== 'v2') {
    throw new UsageError(`--v2 does not go with --format ${format}`);
  }
  const settings = await mappingSettingsFrom(flags);
  const [moduleSet, set] = await readSet(file, flags.modules, settings);
  if (patient === undefined) return void process.stdout.write(describeOrderSet(set));

  const mapper = loadMapper({ release: moduleSet.release, ...tableOptionsOf(settings) });
  const applied = await apply(moduleSet, set, { ...flags, patient }, mapper, settings);
  warn(applied.notes);
  if (v2 === undefined && format !== 'v2') {
    const bundle = asBundle(applied, mapper.release, Date.now());
    return void process.stdout.write(
      `${serialize(bundle, mapper.release, format ?? 'json', { pretty: true })}\n`,
    );
  }
  const { messages, warnings } = asMessages(applied, mapper, { ...flags, version: v2 });
  warn(warnings);
  // On a terminal, a CR alone would draw each segment over the one before.
  const text = messages.map((message) => `${message}\n`).join('');
  process.stdout.write(process.stdout.isTTY ? text.replaceAll('\r', '\n') : text);
}

/**
 * Reads the set, and the files beside it for what it refers to. Only the set's own faults count.
 */
async function readSet(
  file: string,
  folders: readonly string[] | undefined,
  { fhir: release = DEFAULT_RELEASE, timezone }: MappingSettings,
): Promise<[ModuleSet, OrderSet]> {
  const paths = [file, ...(folders ?? (await neighboursOf(file)))];
  const moduleSet = await ModuleSet.read({ paths, release, timezone });
  const isOwn = (other: string | undefined): boolean => resolve(other ?? '') === resolve(file);
  const faults = moduleSet.findings.faults.splice(0).filter(({ location }) => isOwn(location.file));
  // Another file with the same version is no fault here, since the command names the one to use.
  const own = faults.filter(({ code }) => code !== 205);
  if (own.length > 0) throw new ModulesError(own);
  warn(moduleSet.findings.warnings.filter(({ location }) => isOwn(location.file)));
  const set = moduleSet.orderSets.find(({ module }) => isOwn(module.file));
  if (set === undefined) throw new BridgeError(102, 'there is no OrderSet in it', { file });
  return [moduleSet, set];
}

async function neighboursOf(file: string): Promise<string[]> {
  const entries = await readdir(dirname(file), { withFileTypes: true }).catch(() => []);
  const files = entries.filter(
    (entry) => !entry.isDirectory() && /\.(json|xml|cql)$/i.test(entry.name),
  );
  return files.map(({ name }) => join(dirname(file), name));
}

async function apply(
  moduleSet: ModuleSet,
  set: OrderSet,
  flags: OrderSetFlags & { patient: string },
  mapper: TableMapper,
  settings: MappingSettings,
): Promise<AppliedOrderSet> {
  const choices = { select: flags.select ?? [], omit: flags.omit ?? [] };
  const { chosen } = select(set.items, choices);
  const read = (file: string): Promise<Resource[]> =>
    readPatientFile(file, mapper, settings, (problem) => warn([problem]));
  const record = await read(flags.patient);
  const patient = onlyOne('Patient', record, flags.patient);
  const practitioner =
    flags.practitioner === undefined
      ? undefined
      : onlyOne('Practitioner', await read(flags.practitioner), flags.practitioner);

  // Translating takes seconds, so it is done only for an item that needs it.
  const needsCql = chosen.some(({ customizations }) => customizations.length > 0);
  const translated = await moduleSet.translate(needsCql ? [set] : []);
  moduleSet.findings.raise();
  const engine = new EngineThread(translated.program, { run: OPERATION_MILLISECONDS });
  const application = {
    ...choices,
    patient,
    practitioner,
    encounter: currentVisit(record),
    record,
    group: flags.group,
    now: Date.now(),
  };
  try {
    return await applyOrderSet(
      translated.bind(set),
      application,
      runtimeOf(moduleSet, mapper.plan, engine),
    );
  } finally {
    await engine.close();
  }
}

function warn(problems: readonly Problem[]): void {
  for (const problem of problems) process.stderr.write(`${describeProblem(problem)}\n`);
}
