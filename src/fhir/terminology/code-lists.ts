/** The lists of codes that scripts/generate-code-systems.js writes. Each is joined by `|`. */
import { createRequire } from 'node:module';

interface CodeLists {
  /** By the number of the v2 table. */
  readonly tables: Readonly<Record<string, string | undefined>>;
  readonly interpretations: string;
  readonly prefixes: string;
  /** The UCUM units that may take a prefix. */
  readonly metricAtoms: string;
  readonly otherAtoms: string;
}

let lists: CodeLists | undefined;

/** Loads the lists when they are first needed. */
export function codeLists(): CodeLists {
  return (lists ??= createRequire(import.meta.url)('./codes.json') as CodeLists);
}
