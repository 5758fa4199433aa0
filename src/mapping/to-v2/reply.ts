/** The body of a family's own reply: the request's patient and details, around an ORC of ours. */
import type { IdentifiedResource } from '../../fhir/resource.js';
import { escapeText } from '../../v2/escape.js';
import type { OrderGroup } from '../../v2/groups.js';
import type { Message, Segment } from '../../v2/message.js';
import type { Member } from '../from-v2/facts.js';
import type { AnsweredOrder, MessageType } from '../mapper.js';
import type { Path, CompiledTables } from '../plan.js';
import { v2Time } from './primitives.js';
import { statusFields } from './status.js';

/** The segments that follow MSA and ERR in a reply to these orders. */
export function replyBody(
  plan: CompiledTables,
  message: Message,
  { reply }: MessageType,
  members: readonly (readonly Member[])[],
  orders: readonly AnsweredOrder[],
): string[] {
  const body: string[] = [];
  const places = reply?.body ?? [];
  const control = places.findIndex(({ ids }) => ids.includes('ORC'));
  let before: (Segment | undefined)[] = [];
  for (const order of orders) {
    for (const { group } of members[order.index] ?? []) {
      const echoed = places.map(({ ids }) => ids.map((id) => echo(group, id)).find(Boolean));
      if (places.some(({ optional }, n) => !optional && echoed[n] === undefined)) continue;
      // A patient or specimen heads all the orders after it, so it is written when it changes.
      const changed = echoed.findIndex((segment, n) => n >= control || segment !== before[n]);
      for (const segment of echoed.slice(changed)) {
        if (segment?.id === 'ORC') body.push(controlSegment(plan, message, group, order));
        else if (segment !== undefined) body.push(segment.id + segment.text.slice(3));
      }
      before = echoed;
    }
  }
  return body;
}

function echo(group: OrderGroup, id: string): Segment | undefined {
  return group.find(id)[0] ?? group.specimens[0]?.own(id)[0];
}

function controlSegment(
  plan: CompiledTables,
  { delimiters }: Message,
  group: OrderGroup,
  { answer, response }: AnsweredOrder,
): string {
  const fields = ['ORC'];
  for (const { source } of [plan.facts.placer, plan.facts.filler]) {
    const paths = source.flatMap((alternative) => alternative.paths);
    const sent = paths.map((path) => group.find(path.name)[0]?.field(path.field)).find(Boolean);
    const place = paths.find((path) => path.name === 'ORC');
    if (place !== undefined && sent !== undefined) fields[place.field] = sent;
  }
  const told = [...statusFields(plan, answer, 'response'), ...responseFields(plan, response)];
  for (const [{ name, field, component }, text] of told) {
    if (name !== 'ORC') continue;
    const padding = delimiters.component.repeat(Math.max(0, component - 1));
    fields[field] ??= padding + escapeText(text, delimiters);
  }
  return fields.join(delimiters.field);
}

/** The response's times and texts, each at the first field that its row reads. */
function responseFields(
  plan: CompiledTables,
  response: IdentifiedResource | undefined,
): Map<Path, string> {
  const fields = new Map<Path, string>();
  const table = plan.resources.find(({ per }) => per === 'response');
  for (const { producer, within, anchor, writes } of table?.shape.rows ?? []) {
    const input = writes && producer.kind === 'read' ? producer.back[0]?.paths[0] : undefined;
    if (input?.reader.kind !== 'primitive' || input.path.kind !== 'field') continue;
    const value = [...within, anchor.element.name].reduce<unknown>(
      (holder, name) => (holder as Record<string, unknown> | undefined)?.[name],
      response,
    );
    if (typeof value !== 'string') continue;
    fields.set(input.path, input.reader.name === 'dateTime' ? v2Time(value) : value);
  }
  return fields;
}
