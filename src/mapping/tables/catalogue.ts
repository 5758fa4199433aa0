/** Looks up tables by name while they are being compiled, and notes which ones are used. */
import { quote } from '../../common/problem.js';
import { suggest } from '../../common/suggest.js';
import type { ElementInfo, Model } from '../../fhir/model.js';
import type { CodeMap } from '../code-map.js';
import type { DatatypeTable, ResourceTable } from '../plan.js';
import { Constants, TEXT } from './constants.js';
import { successorOf, type Layered } from './layers.js';
import { entriesOf, fail, textOf, type Node } from './node.js';

/** The tables of one release with its overlays, and what has been compiled of them so far. */
export class Catalogue {
  readonly constants: Constants;
  readonly datatypes = new Map<string, DatatypeTable>();
  readonly resources = new Map<string, ResourceTable>();
  readonly #codeMaps = new Map<string, CodeMap>();
  readonly #used = new Set<Node>();

  constructor(
    readonly model: Model,
    private readonly layered: Layered,
  ) {
    this.constants = new Constants(model, (name) => {
      const systems = this.codes(
        { ...this.table('coding-systems'), value: 'coding-systems' },
        TEXT,
      );
      return systems.lookUp(name) as string | undefined;
    });
  }

  /** The tables that have this setting: `per` marks a resource, and `codes` a table of codes. */
  having(part: string): [string, Node][] {
    return [...this.layered.tables].filter(([name, node]) => entriesOf(node, name).has(part));
  }

  /** A table that the engine itself asks for. */
  table(name: string): Node {
    const table = this.layered.tables.get(name);
    return this.use(table ?? fail({ file: 'mappings', line: 1 }, `the table ${name} is missing`));
  }

  /** Marks a table as used, and returns it. */
  use(table: Node): Node {
    this.#used.add(table);
    return table;
  }

  /** The table that a row names, if it has `part`. */
  named(reference: Node, part: string, what: string): Node {
    const name = this.nameIn(reference);
    const table = this.layered.tables.get(name);
    if (table !== undefined && entriesOf(table, name).has(part)) return this.use(table);
    const names = this.having(part).map(([each]) => each);
    return fail(reference, `there is no ${what} ${quote(name)}${suggest(name, names)}`);
  }

  /** The name of the table that a row refers to. A former name leads to the present one. */
  nameIn(reference: Node): string {
    return successorOf(textOf(reference, "a table's name"), this.layered.successors);
  }

  /** A table of codes, compiled once for each type of element that it gives values to. */
  codes(reference: Node, element: ElementInfo): CodeMap {
    const name = this.nameIn(reference);
    const key = `${name} ${element.type} ${element.codes?.join()}`;
    let codes = this.#codeMaps.get(key);
    if (codes === undefined) {
      codes = this.constants.codeMap(name, this.named(reference, 'codes', 'code table'), element);
      this.#codeMaps.set(key, codes);
    }
    return codes;
  }

  /** Tables that no row leads to. In a site's files, that is most often a misspelt name. */
  unused(): [string, Node][] {
    return [...this.layered.tables].filter(([, node]) => !this.#used.has(node));
  }

  names(): Iterable<string> {
    return this.layered.tables.keys();
  }
}
