/** Converts a message as `convert` does, and tells where every value came from. */
import type { Message } from '../../v2/message.js';
import { placeAll } from '../convert.js';
import type { TableMapper } from '../load.js';
import type { ReadOptions } from '../mapper.js';
import { decisionFor, decisionsOf } from './decisions.js';
import { ElementWalker } from './elements.js';
import type { Explanation } from './explanation.js';
import { Fields } from './fields.js';
import { Recorder } from './recorder.js';
import { findUnread } from './unread.js';

/** @throws BridgeError where `convertMessage` would. */
export function explainMessage(
  mapper: TableMapper,
  message: Message,
  options: ReadOptions = {},
): Explanation {
  const recorder = new Recorder();
  const reading = mapper.read(message, options, recorder);
  const { placements, warnings } = placeAll(reading.facts);
  const drafts = [...reading.drafts(placements)];

  const decisions = decisionsOf(mapper.plan, message, reading.type);
  const fields = new Fields(message);
  const walker = new ElementWalker(recorder, fields);
  const resources = drafts.map(({ resource, order }) => {
    const placement = placements[order];
    const decision = placement && decisionFor(resource.id, decisions[order] ?? [], placement);
    const elements = walker.explain(resource, decision);
    return { type: resource.resourceType, id: resource.id, elements };
  });
  return {
    release: mapper.release,
    type: message.get('MSH-9'),
    controlId: message.get('MSH-10'),
    resources,
    unread: findUnread(mapper.plan, message, [...recorder.consulted, ...walker.carried], fields),
    warnings: [...reading.warnings, ...warnings],
  };
}
