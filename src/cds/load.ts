/** Reads, checks and translates the modules of some folders. */
import { BridgeError, quote } from '../common/problem.js';
import { suggest } from '../common/suggest.js';
import type { Release } from '../fhir/resource.js';
import { Logic, type CqlScope } from './cql/logic.js';
import type { CqlSource, Program } from './cql/protocol.js';
import { isCqlRelease, type CqlRelease } from './releases.js';
import { Sources } from './cql/sources.js';
import { readRule, type Rule } from './decision/definition.js';
import { readMeasure, type Measure } from './measure/definition.js';
import { Catalogue, type Module } from './modules/catalogue.js';
import type { WithLogic, Definition } from './modules/definition.js';
import { MODULE_TYPES } from './modules/document.js';
import { readContents } from './modules/files.js';
import { Findings } from './modules/findings.js';
import { readMetadata } from './modules/metadata.js';
import { DocumentIndex } from './modules/document-index.js';
import { readOrderSet, type OrderSet } from './order-set/definition.js';
import { withInlineExpressions } from './order-set/inline.js';

interface LoadOptions {
  /** Folders and files. */
  readonly paths: readonly string[];
  readonly release: Release;
  /** For dates with no time of day. UTC by default. */
  readonly timezone?: string;
}

/** Modules whose structure is checked, and whose CQL is not translated yet. */
export class ModuleSet {
  readonly catalogue: Catalogue;
  readonly orderSets: OrderSet[] = [];
  readonly rules: Rule[] = [];
  readonly measures: Measure[] = [];

  private constructor(
    readonly release: CqlRelease,
    readonly zone: string,
    readonly findings: Findings,
    private readonly documentIndex: DocumentIndex,
    private readonly sources: Sources,
  ) {
    const modules = documentIndex.documents
      .filter(({ resource }) => MODULE_TYPES.includes(resource.resourceType))
      .map((each) => ({
        ...each,
        metadata: readMetadata(each, documentIndex, findings.in(each.file)),
      }));
    this.catalogue = new Catalogue(modules, zone);
    this.catalogue.checkVersions(findings);
    this.catalogue.checkNames(findings);
    for (const module of modules) this.define(module);
    for (const { module, triggers } of this.rules) {
      const isRetired = module.metadata.status === 'inactive';
      if (triggers.length === 0 || isRetired || !this.catalogue.hasLapsed(module, Date.now()))
        continue;
      const element = `${module.resource.resourceType}.moduleMetadata.effectivePeriod`;
      findings.in(module.file).warn(element, 'it has ended, so the rule screens no order');
    }
  }

  /**
   * Reads the modules, and puts their faults in `findings`.
   * @throws BridgeError for a release that CQL has no model of.
   */
  static async read({ paths, release, timezone = 'UTC' }: LoadOptions): Promise<ModuleSet> {
    if (!isCqlRelease(release)) {
      throw new BridgeError(203, `modules run over dstu2 and r4, and not over ${release}`);
    }
    const findings = new Findings();
    const { documents, cql } = await readContents(paths, release, findings);
    const documentIndex = new DocumentIndex(documents);
    return new ModuleSet(
      release,
      timezone,
      findings,
      documentIndex,
      new Sources(cql, documentIndex, release),
    );
  }

  /** Translates the CQL of these modules, or all that there is, and checks the names they use. */
  async translate(only?: readonly Definition[]): Promise<Translated> {
    const definitions = only ?? [...this.orderSets, ...this.rules, ...this.measures];
    const libraries = new Map(definitions.map((each) => [each, this.librariesOf(each)]));
    const roots = [...libraries.values()].flatMap((each) => (typeof each === 'string' ? [] : each));
    const sources = this.sources.withIncluded([...(only ? [] : this.sources.all), ...roots]);
    const logic = await Logic.of(sources, this.release, this.documentIndex, this.findings);
    const scopes = new Map<Definition, CqlScope | string>();
    for (const [definition, own] of libraries) {
      scopes.set(definition, typeof own === 'string' ? own : this.scopeOf(definition, own, logic));
    }
    return {
      program: logic.program,
      bind: (definition) => ({
        ...definition,
        scope: scopes.get(definition) ?? 'it is not loaded',
      }),
    };
  }

  private define(module: Module): void {
    const { documentIndex, sources, release } = this;
    const findings = this.findings.in(module.file);
    const type = module.resource.resourceType;
    if (type === 'OrderSet') this.orderSets.push(readOrderSet(module, documentIndex, findings));
    if (type === 'Measure') this.measures.push(readMeasure(module, release, findings));
    if (type === 'DecisionSupportServiceModule') {
      this.rules.push(readRule(module, { documentIndex, sources, release }, findings));
    }
    const source = type === 'Library' ? sources.ofLibrary(module) : undefined;
    if (typeof source === 'string') this.reportMissing(module, 'Library.document', source);
  }

  /**
   * Finds a module's CQL. A module may name one library for each release; those for other releases
   * are passed over.
   */
  private librariesOf(definition: Definition): CqlSource[] | string {
    const { module, libraries, expressions } = definition;
    const found = libraries.map((library) => ({
      ...library,
      source: this.sources.find(library.text, module),
    }));
    const own = found.flatMap(({ source }) => (typeof source === 'string' ? [] : source));
    for (const { text, element, source } of found) {
      const isForAnother = own.length > 0 && this.sources.has(text, module);
      if (typeof source === 'string' && !isForAnother)
        return this.reportMissing(module, element, source);
    }
    const { resourceType, id } = module.resource;
    if (resourceType === 'OrderSet') {
      const extended = withInlineExpressions(definition, own);
      return extended ? [extended, ...own.slice(1)] : own;
    }
    if (own.length > 0 || expressions.length === 0) return own;
    const remedy =
      resourceType === 'Measure' ? 'name one in Measure.library' : `put its CQL in ${id}.cql`;
    return this.reportMissing(module, resourceType, `it has no library; ${remedy}`);
  }

  private scopeOf(
    definition: Definition,
    own: readonly CqlSource[],
    logic: Logic,
  ): CqlScope | string {
    const { module, expressions, supplies } = definition;
    if (!logic.hasAll(own)) return 'its CQL has faults';
    const scope = logic.scopeOf(own);
    if (typeof scope === 'string')
      return this.reportMissing(module, module.resource.resourceType, scope);
    for (const name of new Set(scope.parameters.filter((each) => !supplies.includes(each)))) {
      const reason = `nothing fills the CQL parameter ${quote(name)}, so it is null${suggest(name, supplies)}`;
      this.findings.in(module.file).warn(module.resource.resourceType, reason);
    }
    const faults = expressions.flatMap(({ text, element }) => {
      const found = typeof scope.find(element) === 'string' ? scope.find(text) : undefined;
      return typeof found === 'string' ? this.reportMissing(module, element, found) : [];
    });
    return faults[0] ?? scope;
  }

  /** Reports missing logic: as a fault in an active module, and as a warning in a draft. */
  private reportMissing({ file, metadata }: Module, element: string, reason: string): string {
    this.findings.in(file)[metadata.status === 'active' ? 'fault' : 'warn'](element, reason);
    return reason;
  }
}

/** The modules' CQL, ready to run. `bind` pairs a module with its own logic. */
export interface Translated {
  readonly program: Program;
  bind<D extends Definition>(definition: D): WithLogic<D>;
}
