/** A message's named fields and its FHIR, with the paths that tie one to the other. */
import type { Origin } from '../../../pipeline/receipt.js';
import { BridgeError, describeProblem } from '../../../common/problem.js';
import type { Release } from '../../../fhir/resource.js';
import { convertMessage } from '../../../mapping/convert.js';
import { explainMessage } from '../../../mapping/explain/explain.js';
import type { Message } from '../../../v2/message.js';
import { parse } from '../../../v2/parse.js';
import type { Inspection, ParsedMessage } from '../../routes/inspection.js';
import type { ConsoleContext } from '../context.js';
import { plainText } from '../views.js';
import { excerptOf, PART_SIZE } from './excerpt.js';
import { resourceViews } from './lines.js';
import { segmentView, unreadFields } from './segments.js';

interface InspectionRequest {
  readonly bytes: Uint8Array;
  readonly origin: Origin;
  readonly release: Release;
  readonly part: number;
}

export function inspect(context: ConsoleContext, request: InspectionRequest): Inspection {
  const { bytes, origin, release } = request;
  let whole: Message;
  try {
    whole = parse(bytes, { charset: origin.charset, limits: context.limits });
  } catch (error) {
    if (error instanceof BridgeError) return { text: plainText(bytes, origin.charset) };
    throw error;
  }
  const { message, part, earlier } = excerptOf(whole, request.part);
  const { resources, unread, failure } = explain(context, request, message);
  const unreadPaths = new Set(unread.flatMap(({ paths }) => paths));
  return {
    release,
    segments: message.segments.map((segment, index) => ({
      ...segmentView(segment, message.charset, unreadPaths),
      isContext: index < earlier,
    })),
    segmentCount: whole.segments.length,
    part,
    partSize: PART_SIZE,
    resources,
    unread,
    failure,
  };
}

function explain(
  context: ConsoleContext,
  { origin, release }: InspectionRequest,
  message: Message,
): Pick<ParsedMessage, 'resources' | 'unread' | 'failure'> {
  const { timezone, side, authority, mappings } = context.senders.settingsFor(origin, message);
  const options = { timezone, side, authority };
  try {
    const mapper = context.mapperFor(release).forSender(mappings);
    const explanation = explainMessage(mapper, message, options);
    const { resources } = convertMessage(mapper, message, options);
    return {
      resources: resourceViews(resources, explanation, message),
      unread: unreadFields(explanation, message),
    };
  } catch (error) {
    if (!(error instanceof BridgeError)) throw error;
    return { resources: [], unread: [], failure: describeProblem(error) };
  }
}
