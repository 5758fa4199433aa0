/** Converts a message as `convert` does, and tells where every value came from. */
import type { Message } from '../../v2/message.js';
import { placeAll } from '../convert.js';
import type { TableMapper } from '../load.js';
import type { ReadOptions } from '../mapper.js';
import { Decisions } from './decisions.js';
import { ElementWalker } from './elements.js';
import type { Explanation, Field, SenderNames } from './explanation.js';
import { Fields } from './fields.js';
import { OverlayWatcher } from './idle-rows.js';
import { Recorder } from './recorder.js';
import { findUnmappedCodes } from './unmapped-codes.js';
import { findUnread } from './unread.js';

/**
 * Explains one message.
 * @throws BridgeError where `convertMessage` would.
 */
export function explainMessage(
  mapper: TableMapper,
  message: Message,
  options: ReadOptions = {},
): Explanation {
  const { plan } = mapper;
  const overlay = new OverlayWatcher(plan);
  const recorder = new Recorder(overlay);
  const reading = mapper.read(message, options, recorder);
  const readByLedger = recorder.takeConsulted();
  const { placements, warnings } = placeAll(reading.facts);
  const drafts = [...reading.drafts(placements)];

  const decisions = new Decisions(plan, message, reading.type, placements);
  const fields = new Fields(message);
  const walker = new ElementWalker(recorder, fields);
  const resources = drafts.map(({ resource, order }) => {
    const elements = walker.explain(resource, decisions.for(resource.id, order));
    return { type: resource.resourceType, id: resource.id, elements };
  });

  const readByRows = [...recorder.takeConsulted(), ...recorder.inVariables, ...walker.carried];
  const unread = findUnread(plan, message, [...readByLedger, ...readByRows], fields);
  const unreadPaths = new Set(unread.flatMap((segment) => segment.fields.map(({ path }) => path)));
  const notInResources = findUnread(plan, message, [...readByRows, ...walker.decisive], fields);
  return {
    release: mapper.release,
    type: message.get('MSH-9'),
    controlId: message.get('MSH-10'),
    sender: senderOf(message),
    resources,
    unread,
    ledgerOnly: notInResources
      .flatMap((segment) => segment.fields)
      .filter((field) => !unreadPaths.has(field.path) && !namesValueType(field)),
    idleRows: overlay.idleRows(walker.writes.map(({ row }) => row)),
    unmappedCodes: findUnmappedCodes(message, walker.writes, plan.codingSystems),
    warnings: [...reading.warnings, ...warnings],
  };
}

/** OBX-2 only says how OBX-5 is to be read. */
function namesValueType({ segment, field }: Field): boolean {
  return segment === 'OBX' && field === 2;
}

function senderOf(message: Message): SenderNames {
  const name = (field: string): string => message.get(`${field}.1`) || message.get(`${field}.2`);
  return { application: name('MSH-3'), facility: name('MSH-4') };
}
