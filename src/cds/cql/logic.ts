/** The translated libraries, and the names in them that a module may use. */
import { quote, type Location } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { Findings } from '../modules/findings.js';
import type { DocumentIndex } from '../modules/document-index.js';
import { expand } from '../modules/value-sets.js';
import { canonicalOf } from './protocol.js';
import type { Code, CqlSource, Elm, Expression, Program } from './protocol.js';
import type { CqlRelease } from '../releases.js';
import { translate } from './threads.js';

const RETRIEVED_TYPE = /"dataType":"\{http:\/\/hl7\.org\/fhir\}(\w+)"/g;
const NAMES_RESULTS = /"name":"(Results|LatestResult|Ledger Results)"/;

/** The logic of one module. */
export interface CqlScope {
  /** The resource types that its CQL retrieves. */
  readonly retrieved: readonly string[];
  /** Whether it includes the Ledger library. */
  readonly readsOrders: boolean;
  /** Whether it uses that library's results, which are too many to read for every rule. */
  readonly readsResults: boolean;
  /** The parameters of its CQL that have no default. */
  readonly parameters: readonly string[];
  /**
   * Finds a definition by name, with or without its library's name before it. Gives the reason if
   * there is none.
   */
  find(name: string): Expression | string;
}

/** All the translated CQL of a set of modules, with the value sets that it names. */
export class Logic {
  readonly program: Program;
  private readonly valueSetFaults = new Map<Elm, string>();

  private constructor(
    release: CqlRelease,
    private readonly translated: ReadonlyMap<CqlSource, Elm | undefined>,
    builtIn: readonly Elm[],
    documentIndex: DocumentIndex,
  ) {
    const libraries = [...[...translated.values()].flatMap((elm) => elm ?? []), ...builtIn];
    const valueSets: Record<string, Code[]> = {};
    for (const elm of libraries) {
      for (const { id, version } of elm.library.valueSets?.def ?? []) {
        const name = canonicalOf(id, version);
        const codes = expand(name, documentIndex);
        if (typeof codes === 'string') this.valueSetFaults.set(elm, codes);
        else valueSets[name] = codes;
      }
    }
    this.program = { release, libraries, valueSets };
  }

  static async of(
    sources: readonly CqlSource[],
    release: CqlRelease,
    documentIndex: DocumentIndex,
    findings: Findings,
  ): Promise<Logic> {
    const translation = sources.length > 0 ? await translate({ release, sources }) : undefined;
    const translated = new Map<CqlSource, Elm | undefined>();
    for (const [index, source] of sources.entries()) {
      const { elm, faults = [] } = translation?.sources[index] ?? {};
      translated.set(source, elm);
      for (const { line, reason } of faults) {
        const location = locationIn(source, line);
        if (location !== undefined) findings.faults.push({ code: 102, reason, location });
      }
    }
    return new Logic(release, translated, translation?.builtIn ?? [], documentIndex);
  }

  /** Whether all of these were translated without a fault. */
  hasAll(sources: readonly CqlSource[]): boolean {
    return sources.every((source) => this.translated.get(source) !== undefined);
  }

  /** The scope of a module with these libraries, or why it cannot run. */
  scopeOf(sources: readonly CqlSource[]): CqlScope | string {
    const own = sources.map((source) => this.translated.get(source) as Elm);
    const reached = new Set(own);
    for (const elm of reached) for (const [, other] of this.includedBy(elm)) reached.add(other);
    const all = [...reached];
    const fault = all.map((elm) => this.valueSetFaults.get(elm)).find(Boolean);
    if (fault !== undefined) return fault;
    const readsOrders = all.some(({ library }) => library.identifier.id === 'Ledger');
    const retrieves = JSON.stringify(all).matchAll(RETRIEVED_TYPE);
    const retrieved = [...new Set(['Patient', ...Array.from(retrieves, ([, type = '']) => type)])];
    const authored = all.filter(({ library }) => library.identifier.id !== 'Ledger');
    const readsResults = readsOrders && NAMES_RESULTS.test(JSON.stringify(authored));

    const parameters = authored
      .flatMap(({ library }) => library.parameters?.def ?? [])
      .flatMap((parameter) => (parameter.default === undefined ? parameter.name : []));
    return {
      retrieved,
      readsOrders,
      readsResults,
      parameters,
      find: (name) => this.find(name, own),
    };
  }

  private includedBy({ library }: Elm): [alias: string, Elm][] {
    return (library.includes?.def ?? []).flatMap(({ localIdentifier, path, version }) => {
      const included = this.program.libraries.find(
        ({ library: { identifier } }) =>
          identifier.id === path && (version === undefined || identifier.version === version),
      );
      return included ? [[localIdentifier, included] as [string, Elm]] : [];
    });
  }

  private find(written: string, own: readonly Elm[]): Expression | string {
    const prefixed: [string, Elm][] = own.flatMap((elm) => [
      ['', elm] as [string, Elm],
      [`${elm.library.identifier.id}.`, elm] as [string, Elm],
      ...this.includedBy(elm).map(([alias, other]): [string, Elm] => [`${alias}.`, other]),
    ]);
    const known = new Map<string, Expression>();
    for (const [prefix, elm] of prefixed.reverse()) {
      const library = this.program.libraries.indexOf(elm);
      for (const { name, type, operand = [] } of elm.library.statements?.def ?? []) {
        const isFunction = type === 'FunctionDef';
        if (operand.length <= 1) known.set(prefix + name, { library, name, isFunction });
      }
    }
    const name = written.replaceAll('"', '');
    return known.get(name) ?? `its CQL defines no ${quote(name)}${suggest(name, known.keys())}`;
  }
}

/**
 * Says where a fault is. Gives undefined for a line copied from a library, since that library
 * reports the fault itself.
 */
function locationIn({ file, elements }: CqlSource, line: number | undefined): Location | undefined {
  if (elements !== undefined) {
    const element = elements.get(line ?? 0);
    return element === undefined ? undefined : { file, element };
  }
  if (/\.cql$/i.test(file)) return { file, line };
  return { file, element: `Library.document${line === undefined ? '' : `, line ${line}`}` };
}
