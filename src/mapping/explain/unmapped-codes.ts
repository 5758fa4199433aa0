/** Finds the local codes that reach a resource with no standard code beside them. */
import type { Value } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import { unescapeText } from '../../v2/escape.js';
import type { Message } from '../../v2/message.js';
import { tokensOf, type CodeMap } from '../code-map.js';
import type { Cursor } from '../from-v2/cursor.js';
import type { Row } from '../plan.js';
import type { UnmappedCode } from './explanation.js';
import type { Write } from './recorder.js';

/** HL7 table 0396 keeps `L` and `99zzz` for local coding systems. */
const LOCAL_NAME = /^(?:L|99\w*)$/i;
/** An OID outside HL7's own registry is as a rule a site's. */
const LOCAL_OID = /^urn:oid:(?!2\.16\.840\.1\.113883\.)/;
/** The components of a CWE that name the systems of its three codes. */
const SYSTEM_COMPONENTS = [3, 6, 12];

/** `writes` are those whose values stand in the message's resources. Each place counts once. */
export function findUnmappedCodes(
  message: Message,
  writes: Iterable<Write>,
  codingSystems: CodeMap,
): UnmappedCode[] {
  const text = (cursor: Cursor | undefined): string =>
    unescapeText(cursor?.raw.trim() ?? '', message.delimiters, message.charset);
  const found = new Map<string, UnmappedCode>();
  for (const { row, from, value } of writes) {
    if (from?.segment === undefined || !readsCodedValue(row)) continue;
    const code = text(from.part(1));
    const names = SYSTEM_COMPONENTS.map((n) => text(from.part(n)));
    if (code === '' || hasStandardCoding(valueOf(row, value), names, codingSystems)) continue;
    const { id, occurrence } = from.segment;
    const field = `${id}-${from.field}${from.component > 0 ? `.${from.component}` : ''}`;
    const unmapped = { field, code, system: names[0] ?? '', text: text(from.part(2)) };
    found.set(`${field} ${occurrence} ${from.repetition}`, unmapped);
  }
  return [...found.values()];
}

/** Whether the row makes the data type that the table `local-codes` adds its codings to. */
function readsCodedValue({ producer }: Row): boolean {
  const reader = producer.kind === 'read' ? producer.source[0]?.paths[0]?.reader : undefined;
  return reader?.kind === 'datatype' && reader.table.shape.type.name === 'CodeableConcept';
}

/** What the row read, without the elements that it wrapped that in, such as an extension. */
function valueOf({ inner }: Row, written: Value | undefined): Value | undefined {
  let value = written;
  for (const { element } of inner) [value] = isElement(value) ? listOf(value[element.name]) : [];
  return value;
}

function hasStandardCoding(
  concept: Value | undefined,
  systemNames: readonly string[],
  codingSystems: CodeMap,
): boolean {
  const local = systemNames
    .filter((name) => LOCAL_NAME.test(name) || codingSystems.isUnlisted(name))
    .map((name) => codingSystems.lookUp(name));
  return tokensOf(concept).some((token) => {
    const [system = ''] = token.split('|');
    return system !== '' && !local.includes(system) && !LOCAL_OID.test(system);
  });
}
