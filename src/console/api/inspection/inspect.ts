/** A message's named fields and its FHIR, with the paths that tie one to the other. */
import type { Origin } from '../../../pipeline/receipt.js';
import { BridgeError, describeProblem } from '../../../common/problem.js';
import type { Release } from '../../../fhir/resource.js';
import { convertMessage } from '../../../mapping/convert.js';
import { explainMessage } from '../../../mapping/explain/explain.js';
import type { Inspection, ParsedMessage } from '../../routes/inspection.js';
import type { ConsoleContext } from '../context.js';
import { readMessage, type ReadMessage } from '../logged.js';
import { plainText } from '../views.js';
import { partOf, PART_SIZE } from './part.js';
import { resourceViews } from './lines.js';
import { countValues, SegmentViewer, unreadFields } from './segments.js';

interface InspectionRequest {
  readonly bytes: Uint8Array;
  readonly origin: Origin;
  readonly release: Release;
  readonly part: number;
}

const UNREAD_SHOWN = 200;
/**
 * Explaining takes far more memory than converting, so a part with more values is not explained.
 */
const MOST_VALUES_EXPLAINED = 50_000;

/** Parses and explains one part of a message. Bytes that are no message come back as text. */
export function inspect(context: ConsoleContext, request: InspectionRequest): Inspection {
  const { bytes, origin, release } = request;
  let read: ReadMessage;
  try {
    read = readMessage(context, bytes, origin, release);
  } catch (error) {
    if (error instanceof BridgeError) return { text: plainText(bytes, origin.charset) };
    throw error;
  }
  const { message, part, earlier } = partOf(read.message, request.part);
  const { resources, unread, failure } = explain({ ...read, message });
  const viewer = new SegmentViewer(message.charset, new Set(unread.flatMap(({ paths }) => paths)));
  return {
    release,
    segments: message.segments.map((segment, index) => ({
      ...viewer.view(segment),
      isContext: index < earlier,
    })),
    segmentCount: read.message.segments.length,
    part,
    partSize: PART_SIZE,
    resources,
    unread: unread.slice(0, UNREAD_SHOWN),
    unreadOmitted: Math.max(0, unread.length - UNREAD_SHOWN),
    failure,
  };
}

function explain({
  mapper,
  message,
  options,
}: ReadMessage): Pick<ParsedMessage, 'resources' | 'unread' | 'failure'> {
  const failed = (failure: string): ReturnType<typeof explain> => ({
    resources: [],
    unread: [],
    failure,
  });
  const values = message.segments.reduce(
    (sum, { text, delimiters }) => sum + countValues(text, delimiters),
    0,
  );
  if (values > MOST_VALUES_EXPLAINED) {
    return failed(
      'these segments hold too many values to explain here; download the message and run "orderbridge convert"',
    );
  }
  try {
    const explanation = explainMessage(mapper(), message, options);
    const { resources } = convertMessage(mapper(), message, options);
    return {
      resources: resourceViews(resources, explanation, message),
      unread: unreadFields(explanation, message),
    };
  } catch (error) {
    if (error instanceof BridgeError) return failed(describeProblem(error));
    throw error;
  }
}
