/**
 * Translates codes on the way out, for a destination that has `mappings`. Its table `local-codes`
 * pairs its own codes with standard ones, and is read backwards here.
 */
import type { Element, Value } from '../fhir/resource.js';
import { isElement, listOf, textOf } from '../fhir/values.js';
import type { Code, LocalCode } from '../mapping/local-codes.js';
import type { Mapper } from '../mapping/mapper.js';
import { componentInfo, fieldInfo } from '../v2/dictionary.js';
import { escapeText, unescapeText } from '../v2/escape.js';
import type { Message, Segment } from '../v2/message.js';

/** What translation needs of the tables that the message or resource was read with. */
export type SourceTables = Pick<Mapper, 'localCodes' | 'systemUri'>;

/** The data types whose components 1 to 3, and 4 to 6, are a code, a text and a coding system. */
const CODED_TYPES = new Set(['CE', 'CWE', 'CNE']);

/**
 * The fields that name a test or a drug. A sender's row with no local system counts only in these,
 * or a test called H would rewrite every abnormal flag H.
 */
const ITEM_FIELDS = /^(OBR-(4|26)|OBX-3|RX(O-1|E-2|D-2|G-4|A-5|C-2))$/;

/** Finds one destination's own code for a code that the bridge holds. */
export class CodeTranslator {
  private readonly byStandardCode: Index;

  constructor(rows: readonly LocalCode[]) {
    this.byStandardCode = indexBy(rows, 'standard');
  }

  /** The message's text with its coded fields translated. Undefined if no code changes. */
  message(message: Message, tables: SourceTables): string | undefined {
    const texts = message.segments.map((segment) =>
      segment === message.header ? segment.text : this.segment(segment, message.charset, tables),
    );
    const isSame = texts.every((text, index) => text === message.segments[index]?.text);
    return isSame ? undefined : `${texts.join('\r')}\r`;
  }

  /**
   * A copy of a concept with the destination's coding first. Anything else is returned as it is.
   */
  concept(element: Element, tables: SourceTables): Element {
    const codings = listOf(element.coding).filter(isElement);
    const codes = codings.map(({ code, system }) => {
      return { code: textOf(code) ?? '', system: textOf(system) ?? '' };
    });
    const own = this.ownCode(codes, tables);
    if (own === undefined) return element;
    const system = own.system && tables.systemUri(own.system);
    if (codes.some((each) => each.code === own.code && each.system === system)) return element;
    const coding: Value[] = [{ ...(system && { system }), code: own.code }, ...codings];
    return { ...element, coding };
  }

  private segment(segment: Segment, charset: string, tables: SourceTables): string {
    const { id, delimiters } = segment;
    const unescape = (raw = ''): string => unescapeText(raw.trim(), delimiters, charset);
    const translate = (value: string, separator: string, isItem: boolean): string => {
      const parts = value.split(separator);
      const sent = [0, 3].map((at) => ({
        code: unescape(parts[at]),
        system: unescape(parts[at + 2]),
      }));
      const own = this.ownCode(
        [...sent, ...standardCodes(sent[0] as Code, tables, isItem)],
        tables,
      );
      if (own === undefined) return value;
      parts[0] = escapeText(own.code, delimiters);
      if (own.system !== '' || parts.length > 2) parts[2] = escapeText(own.system, delimiters);
      return parts.join(separator);
    };
    const { repetition, component, subcomponent } = delimiters;
    const fields = segment.text.split(delimiters.field).map((field, n) => {
      const type = id === 'OBX' && n === 5 ? segment.field(2).trim() : fieldInfo(id, n)?.type;
      if (field === '' || type === undefined) return field;
      const isItem = ITEM_FIELDS.test(`${id}-${n}`);
      // A component may be coded too. OBR-26.1 repeats an OBX-3, and must go on matching it.
      const translatePart = (part: string, index: number): string =>
        CODED_TYPES.has(componentInfo(type, index + 1)?.type ?? '')
          ? translate(part, subcomponent, isItem)
          : part;
      const translateValue = (value: string): string =>
        CODED_TYPES.has(type)
          ? translate(value, component, isItem)
          : value.split(component).map(translatePart).join(component);
      return field.split(repetition).map(translateValue).join(repetition);
    });
    return fields.join(delimiters.field);
  }

  /** The destination's code for the first of these that its table lists. */
  private ownCode(codes: readonly Code[], tables: SourceTables): Code | undefined {
    for (const { code, system } of codes) {
      const rows = this.byStandardCode.get(code.toUpperCase()) ?? [];
      const row = rows.find(({ standard }) => isSameSystem(standard.system, system, tables));
      if (row !== undefined) return row.local;
    }
    return undefined;
  }
}

/** Rows by one of their two codes, in upper case. */
type Index = ReadonlyMap<string, readonly LocalCode[]>;

const byLocalCode = new WeakMap<readonly LocalCode[], Index>();

/** What the sender's own `local-codes` makes of a code. A row that names the system comes first. */
function standardCodes(
  { code, system }: Code,
  { localCodes }: SourceTables,
  isItem: boolean,
): Code[] {
  const index = byLocalCode.get(localCodes) ?? indexBy(localCodes, 'local');
  byLocalCode.set(localCodes, index);
  const rows = index.get(code.toUpperCase()) ?? [];
  return [system.toUpperCase(), '']
    .filter((wanted) => wanted !== '' || isItem)
    .flatMap((wanted) => rows.filter(({ local }) => local.system.toUpperCase() === wanted))
    .map(({ standard }) => standard);
}

function indexBy(rows: readonly LocalCode[], side: keyof LocalCode): Index {
  const index = new Map<string, LocalCode[]>();
  for (const row of rows) {
    const key = row[side].code.toUpperCase();
    index.set(key, [...(index.get(key) ?? []), row]);
  }
  return index;
}

function isSameSystem(a: string, b: string, tables: SourceTables): boolean {
  if (a.toUpperCase() === b.toUpperCase()) return true;
  const uri = tables.systemUri(a);
  return uri !== undefined && uri === tables.systemUri(b);
}
