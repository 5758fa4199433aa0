/** Cuts order groups out of a message, where a rule lets only some of them go on. */
import { OrderGroup, type Group } from '../../v2/groups.js';
import type { Message, Segment } from '../../v2/message.js';
import { encodeMessage } from '../../v2/write.js';

/** One order group of a message, and whether the excerpt has it. */
export interface GroupChoice {
  readonly group: Group;
  readonly isWanted: boolean;
  /** The order control code (ORC-1) that it goes with, in place of its own. */
  readonly control?: string;
}

/** The place of MSH-10 among the header's fields, where MSH-1 is the separator itself. */
const MSH_10 = 9;

/**
 * The message with only the wanted order groups. A patient, a visit or a specimen is left out with
 * the last of its orders, so that no order comes to stand under another patient.
 * @param choices Every order group of the message.
 * @param controlId A new MSH-10.
 */
export function excerptOf(
  message: Message,
  choices: readonly GroupChoice[],
  controlId?: string,
): Uint8Array {
  const { header, delimiters } = message;
  const { owners, isContextWanted } = ownersOf(choices);
  const texts: string[] = [];
  const started = new Set<GroupChoice>();
  // A segment that no group lists, such as an OBX or a prior result's PID, goes with those before
  // it.
  let isKept = true;
  let lastOrc: Segment | undefined;
  let lastOrcWritten: { orc: Segment; control?: string } | undefined;

  for (const segment of message.segments) {
    const owner = owners.get(segment);
    const context = isContextWanted.get(segment);
    if (owner !== undefined) isKept = owner.isWanted;
    else if (context !== undefined && STARTS_CONTEXT.has(segment.id)) isKept = context;
    if (segment.id === 'ORC' && owner !== undefined) lastOrc = segment;
    if (!(context ?? isKept)) continue;

    if (owner !== undefined && segment.id === 'ORC') {
      texts.push(withFields(segment, { 1: owner.control }));
      lastOrcWritten = { orc: segment, control: owner.control };
      continue;
    }
    // Several OBR may follow one ORC. If the first of them is cut, the next needs a copy of the
    // ORC.
    if (owner !== undefined && lastOrc !== undefined && lacksOrc(owner) && !started.has(owner)) {
      started.add(owner);
      if (lastOrcWritten?.orc !== lastOrc || lastOrcWritten.control !== owner.control) {
        texts.push(orcFor(owner, lastOrc));
        lastOrcWritten = { orc: lastOrc, control: owner.control };
      }
    }
    texts.push(segment.text);
  }
  if (controlId !== undefined) {
    texts[0] = header.text.split(delimiters.field).with(MSH_10, controlId).join(delimiters.field);
  }
  return encodeMessage(`${texts.join('\r')}\r`, message.charset);
}

/** The segments that start a patient, a visit, or in OML^O33 and O35 a specimen with its orders. */
const STARTS_CONTEXT = new Set(['PID', 'PV1', 'SPM']);

/**
 * The order group of each segment that has one. For a segment that several groups may share, such
 * as a PID, whether any of them is wanted.
 */
function ownersOf(choices: readonly GroupChoice[]): {
  owners: Map<Segment, GroupChoice>;
  isContextWanted: Map<Segment, boolean>;
} {
  const owners = new Map<Segment, GroupChoice>();
  const isContextWanted = new Map<Segment, boolean>();
  for (const choice of choices) {
    const share = (segment: Segment): unknown =>
      isContextWanted.set(segment, choice.isWanted || (isContextWanted.get(segment) ?? false));
    for (const segment of choice.group.segments()) {
      if (segment.id === 'SPM') share(segment);
      else owners.set(segment, choice);
    }
    for (let outer = choice.group.parent; outer?.parent !== undefined; outer = outer.parent) {
      outer.segments().forEach(share);
    }
  }
  return { owners, isContextWanted };
}

function lacksOrc({ group }: GroupChoice): boolean {
  return group instanceof OrderGroup && group.implied;
}

/** A copy of an ORC for a group that had none, with the order numbers of the group's own OBR. */
function orcFor({ group, control }: GroupChoice, orc: Segment): string {
  const [obr] = group.own('OBR');
  const [placer, filler] = [obr?.field(2), obr?.field(3)];
  return withFields(orc, placer || filler ? { 1: control, 2: placer, 3: filler } : { 1: control });
}

/** A segment's text, with the fields that are given in place of its own. */
function withFields(
  { text, delimiters }: Segment,
  fields: Readonly<Record<number, string | undefined>>,
): string {
  const parts = text.split(delimiters.field);
  for (const [number, value] of Object.entries(fields)) {
    if (value !== undefined && value !== (parts[Number(number)] ?? '')) {
      parts[Number(number)] = value;
    }
  }
  return parts.join(delimiters.field);
}
