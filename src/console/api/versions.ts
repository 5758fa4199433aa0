/** What a stored version says, in a few words, whatever its release. */
import { Decimal } from '../../fhir/decimal.js';
import { fromJson } from '../../fhir/json.js';
import type { Element, Value } from '../../fhir/resource.js';
import { isElement, listOf } from '../../fhir/values.js';
import type { Store, StoredResource } from '../../store/store.js';
import type { ResultView, Versions, VersionView } from '../routes/messages.js';
import { shorten } from './views.js';

const VERSIONS_SHOWN = 100;

/** @param owners The orders and patients whose resources are wanted; by default, all. */
export async function versionsBy(
  store: Store,
  messageId: number,
  owners?: readonly string[],
): Promise<Versions> {
  const written = await store.writtenBy(messageId, { owners, limit: VERSIONS_SHOWN + 1 });
  const shown = written.slice(0, VERSIONS_SHOWN);
  const current = await store.resources(shown.map(({ type, id }) => `${type}/${id}`));
  return {
    versions: shown.map((stored) => ({
      ...versionView(stored),
      isSuperseded: current.get(`${stored.type}/${stored.id}`)?.version !== stored.version,
    })),
    hasMoreVersions: written.length > VERSIONS_SHOWN,
  };
}

/** What the response with this status says of it, if anything. */
export function reasonFor(status: string, responses: Iterable<StoredResource>): string | undefined {
  return Array.from(responses, versionView).find((each) => each.orderStatus === status && each.note)
    ?.note;
}

function versionView({ type, id, version, json }: StoredResource): VersionView {
  if (json === undefined) return { type, id, version, deleted: true };
  return { type, id, version, ...gistOf(type, fromJson(json) as Element) };
}

function gistOf(type: string, resource: Element): Partial<VersionView> {
  if (type === 'OrderResponse' || type === 'Task') {
    const status = codeOf(resource.orderStatus ?? resource.businessStatus ?? resource.code);
    const note = wordsOf(resource.statusReason ?? resource.description);
    return { orderStatus: status === 'complete' ? 'completed' : status, note };
  }
  if (type !== 'Observation') return {};
  const note = shorten(
    listOf(resource.comments ?? resource.note)
      .map(wordsOf)
      .join('\n'),
  );
  return { status: codeOf(resource.status), note, result: resultOf(resource) };
}

function resultOf(observation: Element): ResultView {
  return {
    name: wordsOf(observation.code ?? observation.name),
    value: valueOf(observation) || wordsOf(observation.dataAbsentReason),
    range: wordsOf(observation.referenceRange),
    flag: codeOf(observation.interpretation),
  };
}

/** Its `value[x]`, else those of its components. */
function valueOf(holder: Element): string {
  const name = Object.keys(holder).find((key) => key.startsWith('value'));
  if (name !== undefined) return wordsOf(holder[name]) || name.slice('value'.length);
  // R4 has an attachment in an extension.
  if (listOf(holder.extension).some((each) => isElement(each) && each.valueAttachment))
    return 'Attachment';
  return shorten(listOf(holder.component).filter(isElement).map(valueOf).join('; '));
}

function codeOf(value: Value | undefined): string {
  const [first] = listOf(value);
  return isElement(first) ? codeOf(first.coding ?? first.code ?? first.text) : wordsOf(first);
}

/** A primitive, concept, quantity, range, ratio or note as a person would write it; else ''. */
function wordsOf(value: Value | undefined): string {
  if (value === undefined || value === null) return '';
  if (value instanceof Decimal) return value.text;
  if (Array.isArray(value)) return shorten(value.map(wordsOf).join('; '));
  if (!isElement(value)) return shorten(String(value));
  const { text, display, coding, low, high, numerator, denominator, comparator } = value;
  if (text ?? display) return wordsOf(text ?? display);
  if (coding) return wordsOf(listOf(coding)[0]);
  if (low && high) return `${wordsOf(low)} to ${wordsOf(high)}`;
  if (low ?? high) return low ? `from ${wordsOf(low)}` : `up to ${wordsOf(high)}`;
  if (numerator) return `${wordsOf(numerator)} : ${wordsOf(denominator)}`;
  const unit = value.unit ?? value.units ?? value.code;
  return [comparator, value.value, unit].map(wordsOf).filter(Boolean).join(' ');
}
