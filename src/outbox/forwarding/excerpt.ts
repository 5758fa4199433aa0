/** Cuts order groups out of a message, where a rule lets only some of them go on. */
import type { Group } from '../../v2/groups.js';
import type { Message, Segment } from '../../v2/message.js';
import { encodeMessage } from '../../v2/write.js';

const MSH_10 = 9;

/** The message with only the `wanted` ones of `all` its order groups, under the given MSH-10. */
export function excerptOf(
  message: Message,
  all: readonly Group[],
  wanted: readonly Group[],
  controlId?: string,
): Uint8Array {
  const { segments, delimiters } = message;
  const starts = new Map<Segment | undefined, Group>();
  for (const group of all) {
    for (const id of ['ORC', 'OBR']) starts.set(group.own(id)[0], group);
  }
  // In OML^O33 and O35 a specimen comes before its orders, so it belongs to none of them.
  const isSpecimenFirst = segments.find(({ id }) => id === 'SPM' || id === 'ORC')?.id === 'SPM';
  const kept = new Set(wanted);
  let current: Group | undefined;
  const texts = segments.flatMap((segment) => {
    const isShared = segment.id === 'PID' || (segment.id === 'SPM' && isSpecimenFirst);
    current = starts.get(segment) ?? (isShared ? undefined : current);
    return current === undefined || kept.has(current) ? segment.text : [];
  });
  if (controlId !== undefined) {
    texts[0] = message.header.text
      .split(delimiters.field)
      .with(MSH_10, controlId)
      .join(delimiters.field);
  }
  return encodeMessage(`${texts.join('\r')}\r`, message.charset);
}
