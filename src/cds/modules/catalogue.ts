/** The modules that are loaded, and which of them are in force. */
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

/** What people call a module. */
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

  /** Whether it runs by itself: active, within its effective period, and the newest that is. */
  isInForce(module: Module, now: number): boolean {
    const isRival = (other: Module): boolean =>
      areVersions(other, module) && this.isEffective(other, now);
    return this.modules.find(isRival) === module;
  }

  /** With no version: of those with this id the one in force, else the newest. */
  find(type: string, id: string, now: number, version?: string): Module | undefined {
    const named = this.modules.filter(
      ({ resource, metadata }) =>
        resource.resourceType === type &&
        resource.id === id &&
        (version === undefined || metadata.version === version),
    );
    return named.find((module) => this.isEffective(module, now)) ?? named[0];
  }

  /** Two files that claim one version of one module would leave it to chance which runs. */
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

  private isEffective(module: Module, now: number): boolean {
    const { start, end } = spanOfPeriod(module.metadata.effectivePeriod, this.zone);
    return isActive(module) && start <= now && now < end;
  }
}

function isActive({ metadata }: Module): boolean {
  return metadata.status === 'active';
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
