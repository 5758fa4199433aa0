/** The table `local-codes` as plain rows, for translating one system's codes into another's. */
import { isEntries, type Entries, type Node } from './tables/node.js';

/** A code and its coding system, which is a v2 name such as LN, a URI, or ''. */
export interface Code {
  readonly code: string;
  readonly system: string;
}

/** One row: a system's own code, and the standard code that means the same. */
export interface LocalCode {
  readonly local: Code;
  readonly standard: Code;
}

/** The rows of `local-codes` in these table files. A later row for a code replaces an earlier. */
export function localCodesIn(files: readonly Entries[]): LocalCode[] {
  const rows = new Map<string, LocalCode>();
  for (const file of files) {
    for (const [key, node] of partsOf(partsOf(file.get('local-codes')).get('codes'))) {
      const [code = '', system = ''] = key.split('^');
      const standard = codeIn(node);
      if (standard.code === '') rows.delete(key.toUpperCase());
      else rows.set(key.toUpperCase(), { local: { code, system }, standard });
    }
  }
  return [...rows.values()];
}

function partsOf(node: Node | undefined): Entries {
  return node !== undefined && isEntries(node.value) ? node.value : new Map();
}

/** A coding is `system|code|display`, or a set of those elements. `none` gives no code. */
function codeIn(node: Node): Code {
  const element = (name: string): string => {
    const value = partsOf(node).get(name)?.value;
    return typeof value === 'string' ? value : '';
  };
  if (typeof node.value !== 'string') return { system: element('system'), code: element('code') };
  const [system = '', code = ''] = node.value.split('|');
  return { system, code };
}
