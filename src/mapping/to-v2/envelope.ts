/** The header of a message that we start, and the MSA of one that answers. */
import type { Authority, Party } from '../../ledger/facts.js';
import { STANDARD_DELIMITERS } from '../../v2/delimiters.js';
import { formatTime } from '../../v2/time.js';
import { isAtLeast } from '../../v2/version.js';
import { joinFilled, type Part } from './part.js';
import { encodeField, type GroupBuilder } from './group-builder.js';
import { hasPlaceFor, type Structure } from './structure.js';

/** The values for a message's MSH and MSA. */
export interface Envelope {
  readonly controlId: string;
  /** Milliseconds since 1970. */
  readonly now: number;
  /** In place of what the tables make of the resources. */
  readonly sender?: Party;
  readonly receiver?: Party;
  /** MSH-11; P by default. */
  readonly processingId?: string;
  /** MSH-18, as table 0211 spells it. By default UTF-8, named only where ASCII will not do. */
  readonly charset?: string;
  /** MSH-10 of the message that a response answers. */
  readonly answers?: string;
}

/** The whole message: MSH, an MSA if the structure has one, and the body. */
export function withEnvelope(
  builder: GroupBuilder,
  body: readonly string[],
  structure: Structure,
  envelope: Envelope,
): string {
  const { type, event, level } = structure;
  const { sender, receiver, answers = '' } = envelope;
  const { version } = builder.limits;
  const written = builder.all('MSH')[0]?.fields ?? [];
  const parties = [
    sender?.application,
    sender?.facility,
    receiver?.application,
    receiver?.facility,
  ].map((given, n) => encodeField(given === undefined ? written[n + 3] : [designator(given)]));
  const isAscii = [...parties, ...body].every((text) => !/\P{ASCII}/u.test(text));
  const header = [
    'MSH',
    STANDARD_DELIMITERS.encodingCharacters,
    ...parties,
    formatTime(envelope.now),
    '',
    isAtLeast(version, '2.3.1') ? `${type}^${event}^${type}_${event}` : `${type}^${event}`,
    field(envelope.controlId),
    field(envelope.processingId ?? 'P'),
    field(version),
    ...['', '', '', '', ''],
    field(envelope.charset ?? (isAscii ? '' : 'UNICODE UTF-8')),
  ];
  const acknowledgement = hasPlaceFor(level, 'MSA') ? [`MSA|AA|${field(answers)}`] : [];
  return [joinFilled(header, '|'), ...acknowledgement, ...body, ''].join('\r');
}

function field(text: string): string {
  return encodeField([{ text }]);
}

function designator({ name, universalId }: Authority): Part {
  // A local universal id is kept behind the name, so that the two together stay local.
  const [local = '', localId] = name.split('^');
  const id = universalId || localId || '';
  const type = /^\d+(\.\d+)+$/.test(id) ? 'ISO' : /^(https?|urn):/.test(id) ? 'URI' : '';
  return [{ text: local }, { text: id }, { text: type }];
}
