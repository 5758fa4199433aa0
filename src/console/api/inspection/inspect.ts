/** A message's named fields and its FHIR, with the paths that tie one to the other. */
import type { Origin } from '../../../pipeline/receipt.js';
import { BridgeError, describeProblem } from '../../../common/problem.js';
import type { Release } from '../../../fhir/resource.js';
import { convertMessage } from '../../../mapping/convert.js';
import { explainMessage } from '../../../mapping/explain/explain.js';
import type { Message } from '../../../v2/message.js';
import { parse } from '../../../v2/parse.js';
import type { ConsoleContext } from '../context.js';
import { plainText } from '../views.js';
import { excerptOf, PART_SIZE } from './excerpt.js';
import { resourceViews, type ResourceView } from './lines.js';
import { segmentView, unreadFields, type SegmentView, type UnreadField } from './segments.js';

export type Inspection = Parsed | Unparsed;

/** What is not a v2 message. */
interface Unparsed {
  readonly text: string;
}

interface Parsed {
  readonly release: Release;
  readonly segments: SegmentView[];
  readonly segmentCount: number;
  /** Which `partSize` segments these are, from 1. */
  readonly part: number;
  readonly partSize: number;
  readonly resources: ResourceView[];
  readonly unread: UnreadField[];
  /** Why there are no resources. */
  readonly failure?: string;
}

interface Subject {
  readonly bytes: Uint8Array;
  readonly origin: Origin;
  readonly release: Release;
  readonly part: number;
}

export function inspect(context: ConsoleContext, subject: Subject): Inspection {
  const { bytes, origin, release } = subject;
  let whole: Message;
  try {
    whole = parse(bytes, { charset: origin.charset, limits: context.limits });
  } catch (error) {
    if (error instanceof BridgeError) return { text: plainText(bytes, origin.charset) };
    throw error;
  }
  const { message, part, earlier } = excerptOf(whole, subject.part);
  const { resources, unread, failure } = explain(context, subject, message);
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
  { origin, release }: Subject,
  message: Message,
): Pick<Parsed, 'resources' | 'unread' | 'failure'> {
  const mapper = context.mapperFor(release);
  const { timezone, side, authority } = context.senders.settingsFor(origin, message);
  const options = { timezone, side, authority };
  try {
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
