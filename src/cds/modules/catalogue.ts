/** The modules that are loaded, and which of them are in force. */
import { quote } from '../../common/problem.js';
import type { Resource } from '../../fhir/resource.js';
import { textOf } from '../../fhir/values.js';
import { referenceTo } from '../elements.js';
import { localTime, spanOfPeriod } from '../time.js';
import { whyNotCovered } from './coverage.js';
import type { ModuleDocument } from './files.js';
import type { Findings } from './findings.js';
import type { Metadata } from './metadata.js';
import { compareVersions } from './versions.js';

/** An order set, rule, measure or library, with its metadata. */
export interface Module extends ModuleDocument {
  readonly metadata: Metadata;
}

/** Gives the name to show for a module: its title, else its name, else its id. */
export function titleOf({ metadata, resource }: Module): string {
  return metadata.title ?? metadata.name ?? resource.id;
}

/** Every version of every module, with the rules for choosing among versions. */
export class Catalogue {
  /** Newest first. */
  readonly modules: readonly Module[];

  constructor(
    modules: readonly Module[],
    private readonly zone: string,
  ) {
    this.modules = modules.toSorted((a, b) =>
      compareVersions(b.metadata.version, a.metadata.version),
    );
  }

  /**
   * Whether its verdicts are applied: active, not experimental, in its period, and the newest such
   * version.
   */
  isInForce(module: Module, now: number): boolean {
    return this.newestVersion(module, (other) => this.isEffective(other, now)) === module;
  }

  /** Whether it runs on trial: a draft or experimental, in its period, and the newest such version. */
  isInShadow(module: Module, now: number): boolean {
    const isOnTrialNow = (other: Module): boolean =>
      isOnTrial(other) && isInPeriod(other, now, this.zone);
    return this.newestVersion(module, isOnTrialNow) === module;
  }

  /** Finds a module by id. If no version is asked for, gives the one in force, else the newest. */
  find(type: string, id: string, now: number, version?: string): Module | undefined {
    const named = this.modules.filter(
      ({ resource, metadata }) =>
        resource.resourceType === type &&
        resource.id === id &&
        (version === undefined || metadata.version === version),
    );
    return named.find((module) => this.isEffective(module, now)) ?? named[0];
  }

  /** Refuses two files with the same version of one module, since either might run. */
  checkVersions(findings: Findings): void {
    for (const module of this.modules) {
      const { resource, metadata, file } = module;
      const isTwin = (other: Module): boolean =>
        areVersions(other, module) &&
        other.metadata.version === metadata.version &&
        (other.resource.id === resource.id || [other, module].every(isActive));
      const first = this.modules.find(isTwin);
      if (first === undefined || first === module) continue;
      const reason = `${first.file} has the same version of ${referenceTo(first.resource)}; remove one, or give it another version`;
      findings.faults.push({
        code: 205,
        reason,
        location: { file, element: resource.resourceType },
      });
    }
  }

  /**
   * ModuleMetadata.name should be unique. Two modules with one name count as versions of each other,
   * so a name that is shared by mistake would keep one of them from running.
   */
  checkNames(findings: Findings): void {
    for (const module of this.modules) {
      const { name, url } = module.metadata;
      const other = this.modules.find(
        ({ resource, metadata }) =>
          metadata.name === name && resource.resourceType === module.resource.resourceType,
      );
      if (name === undefined || other === undefined || other === module) continue;
      const isSameModule =
        other.resource.id === module.resource.id ||
        (url !== undefined && other.metadata.url === url);
      if (isSameModule) continue;
      const reason = `${other.file} has the name ${quote(name)} too, so the two count as versions of one module, and only the newer runs; give them one url if that is meant`;
      findings.in(module.file).warn(`${module.resource.resourceType}.moduleMetadata.name`, reason);
    }
  }

  /** Whether its period has ended, and no other version of it is in force. */
  hasLapsed(module: Module, now: number): boolean {
    const { end } = spanOfPeriod(module.metadata.effectivePeriod, this.zone);
    return end <= now && !this.newestVersion(module, (other) => this.isEffective(other, now));
  }

  private newestVersion(module: Module, qualifies: (other: Module) => boolean): Module | undefined {
    return this.modules.find((other) => areVersions(other, module) && qualifies(other));
  }

  private isEffective(module: Module, now: number): boolean {
    return isActive(module) && isInPeriod(module, now, this.zone);
  }
}

function isInPeriod({ metadata }: Module, now: number, zone: string): boolean {
  const { start, end } = spanOfPeriod(metadata.effectivePeriod, zone);
  return start <= now && now < end;
}

function isActive({ metadata }: Module): boolean {
  return metadata.status === 'active' && !metadata.experimental;
}

function isOnTrial({ metadata: { status, experimental } }: Module): boolean {
  return status === 'draft' || (experimental && status !== 'inactive');
}

/**
 * What the caller of an operation should know before trusting its output: that the module is not
 * for real use, not at this time, or not for this patient. `noun` is what to call the module.
 */
export function cautionsFor(
  module: Module,
  noun: string,
  {
    now,
    zone,
    patient,
  }: { readonly now: number; readonly zone: string; readonly patient?: Resource },
): string[] {
  const { status, experimental, coverage } = module.metadata;
  const cautions = [
    status !== 'active' && `the ${noun}'s status is ${status}`,
    status === 'active' && experimental && `the ${noun}'s metadata says that it is experimental`,
    !isInPeriod(module, now, zone) && `the ${noun} is outside its effective period`,
    whyNotCovered(coverage, patient, localTime(now, zone)),
  ];
  return cautions.filter((each) => typeof each === 'string');
}

/** Versions of one module share an id, a URL, a name or an identifier. */
function areVersions(a: Module, b: Module): boolean {
  if (a.resource.resourceType !== b.resource.resourceType) return false;
  const names = namesOf(a);
  return namesOf(b).some((name) => names.includes(name));
}

function namesOf({ resource, metadata: { url, name, identifiers } }: Module): string[] {
  const values = identifiers.flatMap(({ system, value }) =>
    typeof value === 'string' ? `identifier ${textOf(system) ?? ''}|${value}` : [],
  );
  return [`id ${resource.id}`, url && `url ${url}`, name && `name ${name}`, ...values].flatMap(
    (each) => each || [],
  );
}
