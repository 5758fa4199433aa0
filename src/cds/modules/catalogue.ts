/** The modules that are loaded, and which of them are in force. */
import { quote } from '../../common/problem.js';
import { textOf } from '../../fhir/values.js';
import { referenceTo } from '../elements.js';
import { spanOfPeriod } from '../time.js';
import type { Document } from './files.js';
import type { Findings } from './findings.js';
import type { Metadata } from './metadata.js';
import { compareVersions } from './versions.js';

export interface Module extends Document {
  readonly metadata: Metadata;
}

/** Gives the name to show for a module: its title, else its name, else its id. */
export function titleOf({ metadata, resource }: Module): string {
  return metadata.title ?? metadata.name ?? resource.id;
}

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

  /** Whether its verdicts are applied: active, not experimental, in its period, and the newest such version. */
  isInForce(module: Module, now: number): boolean {
    return this.newestVersion(module, (other) => this.isEffective(other, now)) === module;
  }

  /** Whether it runs on trial: a draft or experimental, in its period, and the newest such version. */
  isInShadow(module: Module, now: number): boolean {
    const isOnTrialNow = (other: Module): boolean =>
      isOnTrial(other) && this.isInPeriod(other, now);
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
      const other = this.modules.find(({ metadata }) => metadata.name === name);
      if (name === undefined || other === undefined || other === module) continue;
      if (other.resource.resourceType !== module.resource.resourceType) continue;
      const isSameModule =
        other.resource.id === module.resource.id ||
        (url !== undefined && other.metadata.url === url);
      if (isSameModule) continue;
      const reason = `${other.file} has the name ${quote(name)} too, so the two count as versions of one module, and only the newer runs; give them one url if that is meant`;
      findings.in(module.file).warn(`${module.resource.resourceType}.moduleMetadata.name`, reason);
    }
  }

  private newestVersion(module: Module, qualifies: (other: Module) => boolean): Module | undefined {
    return this.modules.find((other) => areVersions(other, module) && qualifies(other));
  }

  private isEffective(module: Module, now: number): boolean {
    return isActive(module) && this.isInPeriod(module, now);
  }

  private isInPeriod({ metadata }: Module, now: number): boolean {
    const { start, end } = spanOfPeriod(metadata.effectivePeriod, this.zone);
    return start <= now && now < end;
  }
}

function isActive({ metadata }: Module): boolean {
  return metadata.status === 'active' && !metadata.experimental;
}

function isOnTrial({ metadata: { status, experimental } }: Module): boolean {
  return status === 'draft' || (experimental && status !== 'inactive');
}

/** What the user of a module should know before trusting its output; undefined if it is for real use. */
export function cautionFor({ metadata: { status, experimental } }: Module): string | undefined {
  if (status !== 'active') return `status is ${status}`;
  return experimental ? 'metadata says that it is experimental' : undefined;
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
