/** Reads the YAML of a config file, and finds the line of each setting for error messages. */
import { readFileSync } from 'node:fs';
import {
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
  type Document,
} from 'yaml';
import { CURLY_QUOTED, CURLY_QUOTES_WARNING } from '../common/curly-quotes.js';
import { BridgeError, quote, reasonOf, type Problem } from '../common/problem.js';
import { decodeTextFile } from '../v2/text-file.js';

/** The keys and indexes that lead to a setting, such as `['listeners', 0, 'port']`. */
export type SettingPath = readonly PropertyKey[];

/** A config file's values, as text and not yet checked. */
export interface ConfigFile {
  readonly file: string;
  readonly values: Record<string, unknown>;
  readonly warnings: readonly Problem[];
  /** The line of a setting or, where it is missing, of the nearest one that encloses it. */
  lineOf(path: SettingPath): number | undefined;
}

/** What a word processor or a web page puts in a value, so that it matches no sender's name. */
const PASTED: readonly [RegExp, string][] = [
  [/\u00a0/, 'has a no-break space; type a plain one'],
  [CURLY_QUOTED, CURLY_QUOTES_WARNING],
];

/** Reads and parses a config file. @throws BridgeError that names the line. */
export function readConfigFile(file: string): ConfigFile {
  const [text, lines] = [readText(file), new LineCounter()];
  // Every value is read as text, or facility 0123 would become 123. The schema reads the numbers.
  const document = parseDocument(text, {
    schema: 'failsafe',
    lineCounter: lines,
    prettyErrors: false,
  });
  const [fault] = document.errors;
  if (fault !== undefined) {
    const line = lines.linePos(fault.pos[0]).line;
    // A no-break space comes with text pasted from a web page, and looks like a space.
    const hasNoBreak = text.split('\n')[line - 1]?.includes('\u00a0');
    const cause = hasNoBreak ? 'it has a no-break space; type a plain one' : fault.message;
    throw new BridgeError(102, `not valid YAML: ${cause}`, { file, line });
  }
  if (document.contents !== null && !isMap(document.contents)) {
    throw new BridgeError(102, 'expected settings such as "mllpPort: 2575"', { file, line: 1 });
  }
  try {
    return {
      file,
      values: (document.toJS() ?? {}) as Record<string, unknown>,
      warnings: likelyMistakes(document, file, lines),
      lineOf(path) {
        const offset = offsetOf(document.contents, path);
        return offset === undefined ? undefined : lines.linePos(offset).line;
      },
    };
  } catch (error) {
    // An alias with no anchor is found only now. A value that starts with * needs quotes.
    throw new BridgeError(102, `not valid YAML: ${reasonOf(error)}`, { file });
  }
}

function likelyMistakes(document: Document, file: string, lines: LineCounter): Problem[] {
  if (document.contents === null) {
    const reason = 'it holds no settings, so only the flags and the defaults apply';
    return [{ code: 102, reason, location: { file } }];
  }
  const found: Problem[] = [];
  visit(document, {
    Scalar(_, node) {
      const text = String(node.value);
      const cause = PASTED.find(([pattern]) => pattern.test(text))?.[1];
      if (cause === undefined) return;
      const { line } = lines.linePos(startOf(node) ?? 0);
      found.push({ code: 102, reason: `${quote(text)} ${cause}`, location: { file, line } });
    },
  });
  return found;
}

/**
 * Reads the file as Unicode, as YAML requires. A guess at a code page could change a sender's name.
 */
function readText(file: string): string {
  const text = decodeTextFile(readBytes(file));
  const line = text.split('\n').findIndex((each) => each.includes('\ufffd')) + 1;
  if (line === 0) return text;
  throw new BridgeError(102, 'a character is not UTF-8; save the file as UTF-8', { file, line });
}

function readBytes(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw new BridgeError(102, `cannot read the config file (${reasonOf(error)})`, { file });
  }
}

function offsetOf(node: unknown, [step, ...rest]: SettingPath): number | undefined {
  if (isMap(node)) {
    const pair = node.items.find(({ key }) => isScalar(key) && key.value === step);
    return pair && (offsetOf(pair.value, rest) ?? startOf(pair.key));
  }
  if (isSeq(node) && typeof step === 'number') {
    return offsetOf(node.items[step], rest) ?? startOf(node.items[step]);
  }
  // One value may stand for a list of one.
  return undefined;
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}
